"""What every run has, whatever it factorizes: a ``Recipe``, a solve, and a ``Solution``.

The next two stages each give these a kind of their own: ``pictures`` for one picture, and
``models`` for a collection of images.
"""

from engine.runs.components import Components, channel_pictures, colour_pictures, thinning
from engine.runs.flags import (
    add_flags,
    command_line,
    flag_values,
    flag_words,
    own_value,
    own_word,
    parse_assignments,
    python_call,
    python_keywords,
)
from engine.runs.recipe import DataRecipe, Recipe, require_option
from engine.runs.solution import Columns, Solution, start_solve
