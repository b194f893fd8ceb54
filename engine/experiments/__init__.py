"""Many recipes on one task: a ``Sweep`` is run, stored, and made into tables and reports."""

from engine.experiments.charts import CONTROL_COLOUR, MeasureChart, build_charts, line_style
from engine.experiments.collection_tasks import PAPER_RECIPE, TASKS, RecognitionTask, paper_ranks
from engine.experiments.comparing import compare
from engine.experiments.estimate import TimeLeft, duration_text, expected_seconds, solve_seconds
from engine.experiments.export import RESULT_FORMATS, export_reports
from engine.experiments.formats.terminal import terminal_lines
from engine.experiments.other_seeds import OTHER_SEEDS, matched_components, stability
from engine.experiments.picture_task import (
    NO_TRUTH,
    PictureResults,
    PictureTask,
    pictures_report,
    preview_of,
)
from engine.experiments.rank_advice import RankAdvice, advise_rank
from engine.experiments.report import Report, basis_sheets, build_report, legend, versions
from engine.experiments.reproduction import (
    WHERE_TO_GET_THE_SETS,
    agreement,
    papers_options,
    plan_reproduction,
)
from engine.experiments.results import CellResult, in_order, run_warnings, stale_warning
from engine.experiments.rows import Cell, Row, distinct_rows, parse_rows, varied_rows, with_controls
from engine.experiments.runner import compile_ahead, open_cell, run_here, run_sweep
from engine.experiments.significance import Hits, paired_test
from engine.experiments.sweep import DEFAULT_SEEDS, MAX_SEEDS, Sweep, parse_ranks, plan_sweep
from engine.experiments.tables import SOLVE_MEASURES, Table, Verdict, build_tables, verdicts
from engine.experiments.task import Measure, Task
