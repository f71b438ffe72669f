"""The panels of a model: its own block first, then each block that it uses."""

from __future__ import annotations

from spade import limits
from spade.binding.setting import Setting
from spade.errors import located, shortened
from spade.figures import figure_text
from spade.model.blocks import Block, Chain, Graph, System
from spade.report.drawing.graphs import graph_panel
from spade.report.drawing.picture import Node, Panel, check_size, typeset
from spade.report.drawing.systems import system_panel


def panels_of(setting: Setting, tree: bool) -> list[Panel]:
    *used, main = setting.program.blocks_under(setting.block)
    used.sort(key=lambda block: block.place.offset)
    panels = [_panel(setting, main, main.name, tree)]
    room = limits.DRAWN_NODES.value - len(panels[0].nodes)
    if sum(block.size for block in used) <= room:
        panels += [_panel(setting, block, f"{block.keyword} {block.name}", tree) for block in used]
    elif used:
        panels[0].notes.append("The blocks that it uses are too large to draw here; draw each with --model.")
    said: set[str] = set()
    for panel in panels:
        panel.notes = [note for note in panel.notes if note not in said]
        said.update(panel.notes)
    values = [f"{shortened(name)}={figure_text(value)}" for name, value in setting.bindings().items()]
    if values:
        panels[-1].notes.append(", ".join(values))
    return panels


def _panel(setting: Setting, block: Block, title: str, tree: bool) -> Panel:
    with located(block.place):
        match block:
            case Graph():
                return graph_panel(block, title, setting.scope, tree)
            case System():
                return system_panel(block, title)
            case Chain():
                return _chain_panel(block, title)


def _chain_panel(chain: Chain, title: str) -> Panel:
    check_size(len(chain.states), len(chain.transitions))
    panel = Panel(title, "right")
    start = panel.add(Node("dot"))
    index = {
        state: panel.add(Node("state", state, "DOWN", tone="down") if state in chain.down else Node("state", state))
        for state in chain.states
    }
    for state, probability in chain.starts.items():
        panel.join(
            start, index[state], probability.text if probability else "the rest" if len(chain.starts) > 1 else "start"
        )
    for source, target, rate, _ in chain.transitions:
        if source != target:  # such a transition changes nothing
            panel.join(index[source], index[target], typeset(rate.text))
    return panel
