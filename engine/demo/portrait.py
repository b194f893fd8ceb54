"""A person's portraits, each with its own expression, clothes, light and pose."""

import math
from collections.abc import Iterable, Iterator

import numpy as np
from PIL import Image

from engine.demo.canvas import Canvas, X, Y, fill, glow, oval, palette
from engine.demo.person import Person

HEIGHT = 128  # pixels, of a portrait
WIDTH = 96
BACKDROPS = palette("b9d5e8 8fbfae e6d3b8 a39cce e0a9a2 7fa5c4")
CLOTHES = palette("35507a 2f7672 a8474a d2a04a 565b68 6f5590 e4e0d8")
INK, WHITE = palette("24171a faf6f2")


def portraits(
    person: Person, conditions: Iterable[str], rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """A uint8 (HEIGHT, WIDTH, 3) picture of ``person`` in each condition."""
    heads = {
        "neutral": _head(person, smile=0.33, surprise=0, gaze=0),
        "smile": _head(person, smile=rng.uniform(0.85, 1.1), surprise=0, gaze=0),
        "surprise": _head(person, smile=0, surprise=1, gaze=0),
    }
    glance = _head(person, smile=0.45, surprise=0, gaze=rng.choice((-1.5, 1.5)).item())
    for condition in conditions:
        canvas = Canvas.blank()
        canvas.planes[:3] = rng.choice(BACKDROPS)[:, None, None] * (1 - Y / 900)
        _paint_figure(canvas, person, heads.get(condition, glance), rng)
        if condition == "sunglasses":
            _paint_glasses(canvas.around(0, 36, 12), person, INK, dark=True)
        elif condition == "scarf":
            _paint_scarf(canvas.around(48, 50, 36), person, rng)
        _apply_lighting(canvas, person, condition, rng)
        yield _photograph(canvas, rng)


def figure(person: Person, rng: np.random.Generator) -> Image.Image:
    """Head and shoulders, on nothing."""
    canvas = Canvas.blank()
    _paint_figure(canvas, person, _head(person, rng.uniform(0.2, 1), surprise=0, gaze=0), rng)
    _apply_lighting(canvas, person, "neutral", rng)
    planes = (canvas.planes * 255).clip(0, 255).astype(np.uint8)
    return Image.merge("RGBa", [Image.fromarray(plane) for plane in planes]).convert("RGBA")


def _paint_figure(canvas: Canvas, person: Person, head: Canvas, rng: np.random.Generator) -> None:
    canvas.overlay(person.back)
    _paint_shirt(canvas.around(58, 58, 14), person, rng)
    canvas.overlay(head)


def _head(person: Person, smile: float, surprise: float, gaze: float) -> Canvas:
    head = Canvas(person.face.planes.copy(), X, Y)
    _paint_eyes(head.around(0, 27, 18), person, smile, surprise, gaze)
    _paint_mouth(head.around(person.mouth_y, 19, 11), person, smile, surprise)
    if person.frames is not None:
        _paint_glasses(head.around(0, 36, 12), person, person.frames, dark=False)
    head.overlay(person.fringe)
    return head


def _paint_shirt(view: Canvas, person: Person, rng: np.random.Generator) -> None:
    shoulders = abs(view.x) * 0.3 - 15 - view.y
    collar = oval(
        view.x, view.y + 12, person.width * 0.6, rng.uniform(13, 22), rng.uniform(1.4, 2.2)
    )
    view.paint(
        rng.choice(CLOTHES), fill(np.maximum(shoulders, -collar)), 1 - 0.2 * fill(collar - 2.5)
    )


def _paint_eyes(view: Canvas, person: Person, smile: float, surprise: float, gaze: float) -> None:
    x = abs(view.x) - person.eye_x
    y = view.y + x * person.eye_tilt
    along = x / person.eye_width
    arch = 1 - along**2
    height = person.eye_height * (1 - 0.06 * smile + 0.25 * surprise)
    upper = 0.6 - height * arch * (1 - 0.15 * along.clip(-1, 1))
    lower = 0.6 + height * arch * (0.7 - 0.22 * smile)
    opening = fill(np.maximum(upper - y, y - lower))
    view.darken(
        0.22 * glow(x, y - upper + 2.6, person.eye_width, 0.8)
        + 0.2 * glow(x, y - lower, person.eye_width, 1)
    )
    view.paint(WHITE, opening, 0.72 + 0.26 * fill(upper + 1.5 - y, 4))
    pupil_x = np.sign(view.x) * x - gaze
    radius = np.hypot(pupil_x, view.y + 0.2)
    view.paint(
        person.iris, opening * fill(radius - 3.5), 0.5 + fill(radius - 2.7) * (0.5 + view.y / 9)
    )
    view.paint(INK, opening * fill(radius - 1.6))
    view.paint(WHITE, opening * fill(np.hypot(pupil_x + 1.2, view.y + 1.2) - 0.75))
    lash = (0.5 if person.rugged else 0.85) * (1 + 0.55 * along)
    view.paint(INK, fill(abs(y - upper + 0.2) - lash) * fill(abs(x - 0.4) - person.eye_width - 0.3))
    brow_y = (
        person.brow_y - 0.8 * smile - 3 * surprise + (x - 1.2) ** 2 / (48 if person.rugged else 36)
    )
    weight = person.brow_weight * (1 - (x + 3) ** 2 / 190)
    view.paint(
        person.hair * 0.72,
        0.9 * fill(abs(view.y - brow_y) - weight, 1.4) * fill(abs(x - 0.8) - 9, 2.5),
    )


def _paint_mouth(view: Canvas, person: Person, smile: float, surprise: float) -> None:
    x = view.x
    width = person.mouth_width * (0.95 + 0.25 * smile - 0.3 * surprise)
    arch = (1 - (x / width) ** 2).clip(0)
    y = view.y + smile * (2.4 - 3 * arch)
    gap = 7.5 * max(smile - 0.45, 0) * arch**0.8 + 3.6 * surprise * arch**0.5
    top = -2 * surprise * arch**0.5
    lip = person.lip_height * (1 - 0.25 * smile)
    bow = 0.75 * lip * arch * (1 - 0.3 * glow(x, 0, 1.6, 1))
    within = fill(abs(x) - width)
    view.darken(0.2 * (smile + 0.3) * glow(abs(x) - width - 0.6, y, 1.4, 2.2))
    lips = fill(np.maximum(top - bow - y, y - gap - lip * arch**0.7)) * within
    view.paint(person.lips, lips, 1 - 0.13 * fill(y))
    view.paint(WHITE, 0.25 * glow(x, y - gap - lip * 0.45, 4, 0.9))
    inside = fill(np.maximum(top - y, y - gap) - 0.35) * within
    view.paint(person.lips * (0.42, 0.3, 0.3), inside)
    teeth = fill(np.maximum(top + 0.2 - y, y - np.minimum(top + 3.2 - 1.6 * surprise, gap - 0.4)))
    view.paint(WHITE, teeth * (gap - top - 0.6).clip(0, 1), 0.75 + 0.25 * arch)


def _paint_glasses(view: Canvas, person: Person, frames: np.ndarray, dark: bool) -> None:
    x = abs(view.x) - person.eye_x - 0.5
    y = view.y - 0.5
    lens = oval(x + 0.1 * y, y, person.eye_x - 2.8, 8.5, person.jaw + 0.7)
    if dark:
        view.paint((0.16, 0.16, 0.22), 0.94 * fill(lens), 1 + y / 16)
    glint = fill(abs(np.sign(view.x) * x + 0.7 * y + 3) - 2, 3)
    view.paint(WHITE, 0.14 * glint * fill(lens))
    bridge = np.maximum(abs(y + 2.5 + x.clip(0) / 12) - 0.8, -lens)
    view.paint(frames, fill(np.minimum(abs(lens) - 0.7, bridge)) * fill(abs(view.x) - person.width))


def _paint_scarf(view: Canvas, person: Person, rng: np.random.Generator) -> None:
    x = view.x
    y = view.y + view.x**2 / 150
    folds = np.sin((y + x * rng.uniform(-0.3, 0.3)) / 2.4 + np.sin(y / 7 + x / 16))
    wrap = oval(x * (1 + y / 170), y + 1, person.width + 1, 24, 4) - 0.7 * folds
    view.darken(0.2 * fill(wrap, 5))
    view.paint(rng.choice(CLOTHES), fill(wrap), 0.95 + 0.1 * folds - (x / 75) ** 2)


def _apply_lighting(
    canvas: Canvas, person: Person, condition: str, rng: np.random.Generator
) -> None:
    sideways = rng.uniform(-0.3, 0.3)
    if condition == "side light":
        sideways = math.copysign(rng.uniform(0.4, 0.5), sideways)
    down, right = person.slopes
    canvas.darken(sideways * right + 0.06 * down + abs(sideways) / 5)
    warmth = rng.uniform(-0.035, 0.035)
    tint = rng.uniform(0.97, 1.06) * np.array([1 + warmth, 1, 1 - warmth])
    canvas.planes[:3] *= tint[:, None, None].astype(np.float32)


def _photograph(canvas: Canvas, rng: np.random.Generator) -> np.ndarray:
    """Crop the canvas a little off centre, and a little nearer or farther."""
    crop = np.array([WIDTH, HEIGHT]) * rng.uniform(0.95, 1.01)
    corner = ((X.size, Y.size) - crop) / 2 + rng.uniform(-2.5, 2.5, 2)
    planes = (canvas.planes[:3] * 255).clip(0, 255).astype(np.uint8)
    image = Image.merge("RGB", [Image.fromarray(plane) for plane in planes])
    box = (*corner, *(corner + crop))
    return np.asarray(image.resize((WIDTH, HEIGHT), Image.Resampling.BICUBIC, box))
