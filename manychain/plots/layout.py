"""A layout as a picture: rooms, walls, names and flows. Today's layout, if given, gets a panel of its own.

A *scene* is one layout as boxes, and a *room* is any such box (scene.py). The *legend* is what a result keeps
of its problem, such as labels and coordinates (manychain/problems/legend.py). A scene's list `rooms` is empty
if there are too many to name, and they are then coloured by their traffic. *Docks* are fixed points, which
are named outside the walls. An inch has 72 points.
"""

from typing import TYPE_CHECKING

import numpy as np

from manychain.plots.docks import docks_of, draw_docks, margins_for
from manychain.plots.figures import ignoring_missing_letters, plain
from manychain.plots.flows import draw_flows, flow_keys, heaviest_line, walked_steps
from manychain.plots.rooms import MOST_PATCHES, MOVED, MOVED_EDGE, NOTE, draw_floor, draw_rooms, draw_traffic
from manychain.plots.scene import scene_of
from manychain.problems.legend import Legend
from manychain.problems.own_costs import NOWHERE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# These lengths are in inches.
WIDTH = 10.0  # the width of all panels together
HIGHEST = 7.0  # the greatest height of one floor
TRIMMINGS = 0.9  # the height of a panel's title and the legend together
NARROW_ROOM = 0.5  # the width of a room below which few names fit
MARGIN = 0.1  # the space around a floor
TICKS = 0.45  # the width of the numbers on its axis


class LayoutPicture:
    """The panels of a layout. They are arranged before drawing, to give the figure's `height` in inches."""

    def __init__(self, legend: Legend, solution: list[int], titles: tuple[str, str]) -> None:
        """Arrange the panels. `titles` are those of today's layout and of the new one, if both are shown."""
        moved = None
        if legend.current is not None:
            moved = (np.array(legend.current) != solution) & (np.array(legend.current) != NOWHERE)
        layouts = (
            {"": solution}
            if legend.today is None
            else dict(zip(titles, (legend.today, solution), strict=True))
        )
        self._scenes = {title: scene_of(legend, layout, moved) for title, layout in layouts.items()}
        lows, highs = zip(*(scene.bounds for scene in self._scenes.values()), strict=True)
        self._bounds = np.array([np.min(lows, axis=0), np.max(highs, axis=0)])
        # The margins around the floor are in inches, as [[left, below], [right, above]].
        self._margins = (
            MARGIN + margins_for([dock for scene in self._scenes.values() for dock in docks_of(scene)]) / 72
        )
        (across, along), (wider, higher) = np.ptp(self._bounds, axis=0), self._margins.sum(axis=0)
        count = len(self._scenes)
        # Panels stand one below the other if that makes them much larger, or if names need the room.
        # `beside` and `below` are the inches for a unit of length under the two arrangements.
        beside = min((WIDTH / count - wider - TICKS) / across, HIGHEST / along)
        below = min((WIDTH - wider - TICKS) / across, HIGHEST / count / along)
        scene = next(iter(self._scenes.values()))
        if is_cramped := bool(scene.rooms) and np.median(scene.boxes[:, 2]) * beside < NARROW_ROOM:
            below = min((WIDTH - wider - TICKS) / across, HIGHEST / along)
        self._rows = count if is_cramped or below > 1.5 * beside else 1
        self._inches = below if self._rows > 1 else beside  # the inches for a unit of length
        self.height = self._rows * (along * self._inches + higher + TRIMMINGS / 2) + TRIMMINGS / 2

    def draw(self, figure: "Figure") -> None:
        from matplotlib.patches import Patch

        scenes, count = list(self._scenes.values()), len(self._scenes)
        # Where distances are walked on a floor plan, flows are drawn along its steps. Otherwise a walk is None.
        walks = [walked_steps(scene) if scene.rooms else None for scene in scenes]
        heaviest = max(map(heaviest_line, scenes, walks)) if scenes[0].rooms else 0
        panels = figure.subplots(
            self._rows, count // self._rows, squeeze=False, sharex=True, sharey=True
        ).ravel()
        low, high = self._bounds + np.array([[-1], [1]]) * self._margins / self._inches
        for axes, (title, scene) in zip(panels, self._scenes.items(), strict=True):
            axes.set_title(plain(title), size=11)
            draw_floor(axes, scene)
            if not scene.rooms:
                colours = draw_traffic(axes, scene)
            axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
            axes.spines[:].set_visible(False)
            axes.tick_params(length=0, labelsize=7, labelcolor=NOTE)
            if scene.plan is not None:
                axes.set(xticks=[], yticks=[])
            for axis, (least, most) in zip((axes.xaxis, axes.yaxis), self._bounds.T, strict=True):
                axis.set_ticks([tick for tick in axis.get_ticklocs() if least <= tick <= most])
        keys = flow_keys(walks[0], heaviest)
        if scenes[0].moved is not None and scenes[0].moved.any() and len(scenes[0].boxes) <= MOST_PATCHES:
            fill = MOVED if scenes[0].rooms else "none"
            keys.insert(0, Patch(facecolor=fill, edgecolor=MOVED_EDGE, linewidth=1.6, label="moves"))
        if keys:
            figure.legend(
                handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9
            )
        if not scenes[0].rooms:
            figure.colorbar(colours, ax=panels, label="traffic: the flow in and out", shrink=0.7)
            return
        # Names are fitted last, once the panels have their true size. That must not change afterwards.
        with ignoring_missing_letters():
            figure.draw_without_rendering()
        figure.set_layout_engine("none")
        # `points` is the typographic points in one unit of the floor's length.
        points = 72 * panels[0].get_position().width * figure.get_figwidth() / (high[0] - low[0])
        for axes, scene, steps in zip(panels, scenes, walks, strict=True):
            names = draw_rooms(axes, scene, points) | draw_docks(axes, scene, points)
            draw_flows(axes, scene, steps, names, heaviest)
