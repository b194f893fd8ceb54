"""A synthetic person's random traits, and the layers that all their portraits share.

Lengths are in pixels from the point between the eyes. The numbers only shape the drawing.
"""

from functools import cached_property

import numpy as np

from engine.demo.canvas import Canvas, X, Y, fill, glow, oval, palette

SKINS = palette("f6cbae e0ab83 a9714b f0c3a1 c68d62 7f5238 e9b899")
DARK_HAIR = palette("2b2429 46302a 35282a 221f26")
ANY_HAIR = palette("d6ac66 6d452d b4b0ae 30272b 96693d c9a878 a8502a 7d3428 4a3128")
IRISES = palette("5a3820 7d5528 4f7f58 4a7fae 6f8794")
SPECTACLE_COLOURS = palette("2a2630 6b3524 27405e")
STYLES = ("long", "parted", "curly", "crop", "bob", "quiff", "bun", "curly", "wavy", "parted")
BEARD_OPACITIES = (0.92, 0, 0.3, 0)  # a full beard, none, stubble, none
LONG_STYLES = ("long", "wavy", "bob")


class Person:
    """Random traits, and the layers that are painted once for all of a person's portraits."""

    def __init__(self, index: int, rng: np.random.Generator) -> None:
        uniform = rng.uniform
        # The boldest traits cycle with different periods, so that no two people share them all.
        self.style = STYLES[index % len(STYLES)]
        self.rugged = index % 2 == 1  # a squarer jaw, heavier brows, perhaps a beard
        self.skin = SKINS[index % len(SKINS)] * uniform(0.96, 1.02)
        fair = self.skin[0] > 0.82
        self.hair = ANY_HAIR[index % len(ANY_HAIR)] if fair else rng.choice(DARK_HAIR)
        self.iris = rng.choice(IRISES if fair else IRISES[:2])
        self.frames = rng.choice(SPECTACLE_COLOURS) if index % 9 in (1, 6) else None
        pallor = 0.7 if self.rugged else uniform(0.48, 0.62)
        self.lips = self.skin * (0.88, pallor, pallor + 0.08)
        self.beard = BEARD_OPACITIES[index // 2 % len(BEARD_OPACITIES)] if self.rugged else 0
        self.width = uniform(31, 34) + self.rugged
        self.chin = uniform(45, 50) + 3 * self.rugged
        self.jaw = uniform(1.75, 2) + 0.28 * self.rugged
        self.eye_x = self.width * uniform(0.42, 0.47)
        self.eye_width = uniform(6.6, 7.8)
        self.eye_height = uniform(3.8, 4.7) - 0.3 * self.rugged
        self.eye_tilt = uniform(0, 0.1)
        self.brow_y = uniform(-11.5, -9.5)
        self.brow_weight = uniform(1, 1.5) + 0.7 * self.rugged
        self.nose_y = self.chin * uniform(0.31, 0.36)
        self.nose_width = uniform(4.4, 6.2) + self.rugged
        self.mouth_y = self.chin * uniform(0.57, 0.6)
        self.mouth_width = uniform(10, 12.5)
        self.lip_height = uniform(3, 4.2) - 0.6 * self.rugged
        self.parting = uniform(6, 18) * (-1) ** (index // 3)
        self.hairline = uniform(-36, -30)
        self.volume = uniform(5, 9)
        self.strands = uniform(-1, 1, 128)
        self.curls = uniform(-1, 1, (3, 80))

    @cached_property
    def outline(self) -> np.ndarray:
        skull = oval(X, Y, self.width, 45, 2.4)
        return np.where(Y < 4, skull, oval(X, Y - 4, self.width, self.chin - 4, self.jaw))

    @cached_property
    def slopes(self) -> np.ndarray:
        """How far the surface leans downwards and to the right, for lighting."""
        dome = 20 * glow(X, Y - 5, self.width * 0.9, 45)
        nose = 4.5 * glow(X, Y - self.nose_y + 4, self.nose_width, 9)
        lean = -np.array(np.gradient(dome + nose))
        lean[1] += X / 110
        return np.tanh(lean)

    @cached_property
    def back(self) -> Canvas:
        """The hair behind the head, and the neck."""
        canvas = Canvas.blank()
        if self.style == "bun":
            self._paint_hair(canvas, oval(X, Y + 52, 17, 14), np.arctan2(X, Y + 30) * 30, 0.8)
        elif self.style in LONG_STYLES:
            wave = np.sin(Y / 6) * (2.2 if self.style == "wavy" else 0) * fill(-Y, 20)
            x = abs(X) + wave
            end = 46 if self.style == "bob" else 85
            fall = oval(x, np.maximum(Y + 6, 0), self.width + self.volume + 2, end + 6, 5)
            depth = 1 - 0.55 * glow(X, Y - 45, 30, 40)
            self._paint_hair(canvas, np.maximum(fall, -12 - Y), x, depth)
        neck = abs(X) - self.width * (0.46 + 0.12 * self.rugged) - np.maximum(Y - 52, 0) ** 2 / 22
        canvas.paint(self.skin, fill(neck) * (Y > 20), 0.93)
        canvas.darken(0.27 * fill(np.roll(self.outline, 6, axis=0), 7) * fill(neck))
        return canvas

    @cached_property
    def face(self) -> Canvas:
        """Ears, skin, nose and beard."""
        canvas = Canvas.blank()
        side = abs(X)
        inside = fill(self.outline)
        ear = side - self.width - 0.5 + (Y - 6) * 0.15
        canvas.paint(self.skin * (0.95, 0.88, 0.87), fill(oval(ear, Y - 6, 4.6, 8.5)))
        canvas.darken(0.3 * glow(ear - 0.5, Y - 6, 2.2, 5))
        canvas.paint(self.skin, inside)
        blush = glow(side - 20, Y - 16, 9, 7) * (0.2 if self.rugged else 0.4)
        canvas.paint(self.skin * (1, 0.68, 0.72), blush * inside)
        y = Y - self.nose_y
        wide = self.nose_width
        canvas.darken(
            0.17 * fill(-self.outline - 3, 15) * inside
            + 0.15 * glow(side - self.eye_x + 2, Y + 2.5, 9, 5)
            + 0.08 * glow(side - wide * 0.75, y + 8, 2, 8)
            + 0.22 * glow(X, y - 2.6 + (X / wide) ** 2 * 1.5, wide, 1.7)
            + 0.42 * glow(side - wide * 0.58, y - 1.2, 1.6, 0.9)
            + 0.17 * glow(side - wide + y**2 / 14, y + 0.5, 0.9, 2.6)
            + 0.12 * glow(X, Y - self.mouth_y - 7.5, 6, 2)
        )
        shine = (
            glow(X, y + 2.5, 2.4, 2) + 0.6 * glow(X, y + 9, 1.8, 7) + 0.6 * glow(X, Y + 21, 16, 8)
        )
        shine += 0.5 * glow(side - 18, Y - 9, 7, 3.5) + 0.5 * glow(X, Y - self.chin + 7, 6, 3)
        canvas.paint((1, 0.95, 0.9), 0.2 * shine * inside)
        cheek = self.nose_y + 4.5 + 7 * glow(side - 20, 0, 8, 1) - (side / self.width) ** 6 * 20
        bare = glow(X, Y - self.mouth_y - 2.5, 11, 4.5)
        beard = fill(self.outline - 1.8 * self.beard) * fill(cheek - Y, 3) * (1 - bare)
        canvas.paint(self.hair, self.beard * beard, 0.9 + 0.1 * self._texture(X * 70 / (Y + 90)))
        return canvas

    @cached_property
    def fringe(self) -> Canvas:
        """The hair in front of the face, and its shadow."""
        canvas = Canvas.blank()
        across = X - self.parting
        volume = {"crop": 2.5, "bun": 4, "quiff": 4, "parted": 5}.get(self.style, self.volume + 2)
        cap = oval(X, Y + 6, self.width + volume, 42 + volume, 2.3)
        if self.style in ("crop", "quiff", "bun", "curly"):
            opening = oval(
                X, np.minimum(Y, 0), self.width - 1.5, -self.hairline, 3.6 if self.rugged else 2.3
            )
            flow = np.arctan2(X + self.parting * Y / 60, 15 - Y) * 48
        elif self.style == "bob":
            bangs = -16 + X**2 / 260 + self._texture(X) - Y
            opening = np.maximum(abs(X) - self.width + 4, bangs)
            flow = X * 70 / (Y.clip(None, 0) + 75)
        else:
            sweep = abs(across) / (self.width - 1 - np.sign(across) * self.parting)
            drop = 15 * sweep + 18 * sweep**6
            opening = (self.hairline - 1 + drop - Y) / (1.1 + 2.5 * sweep**5)
            flow = (Y - drop.clip(0, 60) * 0.9) * (0.9 / (1 + 0.5 * sweep**3))
        if self.style == "quiff":
            cap = np.minimum(cap, oval(X - self.parting / 3, Y + 41, 28, 15) + self._texture(flow))
        shape = np.maximum(cap, -opening)
        if self.style not in LONG_STYLES:
            shape = np.maximum(shape, Y - 3 + (abs(X) - self.width).clip(0) * 1.5)
        canvas.paint(
            self.skin * (0.4, 0.25, 0.2), 0.4 * fill(np.roll(shape, 2, 0), 6) * fill(self.outline)
        )
        self._paint_hair(canvas, shape, flow, 1)
        if self.style == "curly":
            self._paint_curls(canvas)
        return canvas

    def _texture(self, flow: np.ndarray) -> np.ndarray:
        """Strands that run along the contours of ``flow``."""
        return np.interp(flow / 1.4 % 127, np.arange(128), self.strands).astype(np.float32)

    def _paint_hair(
        self, canvas: Canvas, shape: np.ndarray, flow: np.ndarray, shade: np.ndarray | float
    ) -> None:
        strands = self._texture(flow)
        cover = fill(shape)
        canvas.paint(self.hair, cover, shade * (0.8 + 0.2 * fill(shape + 2, 8) + 0.1 * strands))
        sheen = glow(X, Y + 40 - X**2 / 90 + 3 * strands, 36, 5) * (0.3 + 0.15 * strands)
        canvas.paint(self.hair * 0.9 + 0.25, sheen * cover)

    def _paint_curls(self, canvas: Canvas) -> None:
        for along, outwards, tone in self.curls.T.tolist():
            angle = along * (1.3 if self.rugged else 1.95)
            lift = 3 + (outwards + 1) * self.volume * (0.45 if self.rugged else 0.8)
            x = float(np.sin(angle)) * (self.width - 1 + lift)
            curl = canvas.around(-5 - float(np.cos(angle)) * (31 + 1.4 * lift), 7, 7, x)
            light = glow(curl.x + 1, curl.y + 2, 3.5, 2.8)
            curl.paint(
                self.hair,
                fill(np.hypot(curl.x, curl.y) - 5.2),
                0.8 + 0.08 * tone + 0.3 * light,
            )
