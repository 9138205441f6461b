"""A layout as a picture: rooms, walls, names and flows. With today's layout, both stand side by side."""

from typing import TYPE_CHECKING

import numpy as np

from manychain.plots.flows import draw_flows, flow_keys, heaviest_line, walked_steps
from manychain.plots.rooms import MOST_PATCHES, MOVED, MOVED_EDGE, NOTE, draw_floor, draw_rooms, draw_traffic
from manychain.plots.scene import scene_of
from manychain.problems.legend import Legend
from manychain.problems.own_costs import NOWHERE

if TYPE_CHECKING:
    from matplotlib.figure import Figure

WIDTH, HIGHEST, TRIMMINGS = 10.0, 7.0, 0.9  # inches: of all panels, of one, and for its title and the key


class LayoutPicture:
    def __init__(self, legend: Legend, solution: list[int], titles: tuple[str, str]) -> None:
        """The `titles` are of today's layout and of the new one."""
        if legend.current is None:
            self._scenes = {"": scene_of(legend, solution)}
        else:
            moved = (np.array(legend.current) != solution) & (np.array(legend.current) != NOWHERE)
            layouts = zip(titles, (legend.current, solution), strict=True)
            self._scenes = {title: scene_of(legend, layout, moved) for title, layout in layouts}
        low, high = next(iter(self._scenes.values())).bounds
        (across, along), count = 1.08 * (high - low), len(self._scenes)
        # Wide floors stand one below the other, if that makes them much larger.
        beside, below = (
            min(WIDTH / count / across, HIGHEST / along),
            min(WIDTH / across, HIGHEST / count / along),
        )
        self._rows = count if below > 1.5 * beside else 1
        self._inches = below if self._rows > 1 else beside  # for a unit of length
        self.height = self._rows * (along * self._inches + TRIMMINGS / 2) + TRIMMINGS / 2

    def draw(self, figure: "Figure") -> None:
        from matplotlib.patches import Patch

        scenes, count = list(self._scenes.values()), len(self._scenes)
        walks = [walked_steps(scene) if scene.rooms else None for scene in scenes]
        heaviest = max(map(heaviest_line, scenes, walks)) if scenes[0].rooms else 0
        panels = figure.subplots(
            self._rows, count // self._rows, squeeze=False, sharex=True, sharey=True
        ).ravel()
        for axes, (title, scene), steps in zip(panels, self._scenes.items(), walks, strict=True):
            axes.set_title(title, size=11)
            draw_floor(axes, scene)
            if scene.rooms:
                names = draw_rooms(axes, scene, 72 * self._inches)
                draw_flows(axes, scene, steps, names, heaviest)
            else:
                colours = draw_traffic(axes, scene)
            axes.update_datalim(scene.bounds)
            axes.set_aspect("equal")
            axes.margins(0.03)
            axes.autoscale_view()
            axes.spines[:].set_visible(False)
            axes.tick_params(length=0, labelsize=7, labelcolor=NOTE)
            if scene.plan is not None:
                axes.set(xticks=[], yticks=[])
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
