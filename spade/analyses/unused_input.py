"""Whatever a model says either shapes the answer, or earns a warning here that it did not.

An analysis notes each statement that it reads in `Binder.used`. Any other statement gets a warning, unless its row in
`_KINDS` says that nobody could be misled.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

from spade.binding.setting import Request, Setting, in_setting
from spade.errors import Place, listing, warn
from spade.model.blocks import Block, Chain, Event, Parts, ProofTest, Relation, System, Transition, shown
from spade.model.event_trees import EventTrees
from spade.model.expressions import Expression
from spade.model.laws import Evidence, Law

Result = TypeVar("Result")
Checked = Law | Evidence | Transition | Event | Expression | Relation | ProofTest | Block
Subjects = Iterator[tuple[str, Checked]]  # each statement, after what it speaks of

_NEVER_REPAIRED = "this answer is for a system that is never repaired"
_ONE_COMPONENT = "its node is a junction, or lies in a block that counts as one component"


class _Kind(NamedTuple):
    title: str
    find: Callable[[Setting, Block], Subjects]
    # For each analysis under which it could mislead: what the answer is, and how to get one that uses it.
    cures: dict[str, str]


def _repairs(setting: Setting, block: Block) -> Subjects:
    if isinstance(block, Parts):
        yield from (("*" if block.is_starred(law) else shown(node), law) for node, law in block.repairs.items())


def _rates_out_of_down(setting: Setting, block: Block) -> Subjects:
    """The main chain's time ends at its first DOWN state by definition, so only a component's could mislead."""
    if isinstance(block, Chain) and block is not setting.block:
        repairs = (each for each in block.transitions if each.source in block.down and each.target not in block.down)
        yield from ((shown(each.source), each) for each in repairs)


def _events_out_of_down(setting: Setting, block: Block) -> Subjects:
    if isinstance(block, Chain) and block is not setting.block and setting.binder.used & set(map(id, block.events)):
        yield from ((shown(each.name), each) for each in block.events)


def _data(setting: Setting, block: Block) -> Subjects:
    if isinstance(block, Parts):
        yield from ((shown(node), data) for node, data in block.data.items() if not block.is_starred(data))


def _mission(setting: Setting, block: Block) -> Subjects:
    if block is setting.block and setting.program.mission:
        yield setting.program.mission.text, setting.program.mission


def _uncertain(setting: Setting, block: Block) -> Subjects:
    if block is setting.block:
        read = setting.scope.variables_behind(setting.scope.evaluated) - setting.request.overrides.keys()
        yield from ((name, law) for name, law in setting.program.uncertain.items() if name in read)


def _dormancies(setting: Setting, block: Block) -> Subjects:
    if isinstance(block, Parts):
        yield from (("*" if block.is_starred(each) else shown(node), each) for node, each in block.dormancies.items())


def _crews(setting: Setting, block: Block) -> Subjects:
    if isinstance(block, System):
        yield from ((shown(each.name), each) for each in block.relations if each.kind == "CREW")


def _tests(setting: Setting, block: Block) -> Subjects:
    for node, tests in block.tests.items() if isinstance(block, Parts) else ():
        yield from (("*" if block.is_starred(test) else shown(node), test) for test in tests[: len(tests) == 1])  # type: ignore[union-attr]


def _event_trees(setting: Setting, block: Block) -> Subjects:
    for each in (
        setting.program.blocks.values() if block is setting.block and block.name == setting.program.main else ()
    ):
        yield from (
            (shown(initiator.tree), each)
            for initiator in (each.initiators.values() if isinstance(each, EventTrees) else ())
        )


_WITH_REPAIR = ("availability", "check", "repair")  # the last is any question with --repair
_UNREPAIRED = {
    **dict.fromkeys(
        ("run", "sweep", "sensitivity", "structure"),
        f"{_NEVER_REPAIRED}; --repair and spade availability count the repairs",
    ),
    "confidence": f"{_NEVER_REPAIRED}; spade availability counts the repairs",
    "export": "the exported tree gives the probability of failure without repair; --repair writes it to Open-PSA",
}
_LEFT_AT_DOWN = _UNREPAIRED | dict.fromkeys(
    _WITH_REPAIR,
    "here the chain gives only the time to its first DOWN state; as a component with no REPAIR of its own, "
    "it would go up and down under spade availability",
)
_KINDS = (
    _Kind(
        "REPAIR",
        _repairs,
        _UNREPAIRED
        | dict.fromkeys(
            _WITH_REPAIR,
            f"{_ONE_COMPONENT}; give the REPAIR to the component that holds the block, or write the block as a "
            "SUBSYSTEM or a MARKOV chain and let that component have no REPAIR",
        ),
    ),
    _Kind(
        "CREW",
        _crews,
        _UNREPAIRED
        | dict.fromkeys(
            ("availability", "repair"), "its block counts as one component; take that component's REPAIR away"
        ),
    ),
    _Kind(
        "DORMANT",
        _dormancies,
        dict.fromkeys(
            (*_UNREPAIRED, *_WITH_REPAIR),
            "it is no spare, or the DORMANT of the component that holds its block counts for it; "
            "put it under a SPARE or a STANDBY gate, or keep one of the two",
        ),
    ),
    _Kind(
        "TEST",
        _tests,
        _UNREPAIRED
        | dict.fromkeys(
            ("availability", "repair"), f"{_ONE_COMPONENT}; give the TEST to the component that holds the block"
        ),
    ),
    _Kind(
        "the event tree",
        _event_trees,
        dict.fromkeys(
            (*_UNREPAIRED, "availability", "repair"), "this answer is for the fault tree; ask spade sequences"
        ),
    ),
    _Kind("the RATE out of the DOWN state", _rates_out_of_down, _LEFT_AT_DOWN),
    _Kind("the way out of DOWN by the EVENT", _events_out_of_down, _LEFT_AT_DOWN),
    _Kind(
        "DATA",
        _data,
        {"confidence": f"{_ONE_COMPONENT}; write the block as a SUBSYSTEM, and give its copy no DATA of its own"},
    ),
    _Kind(
        "MISSION",
        _mission,
        {"export": "the exported tree holds no mission time; give it to the other tool, or export with --at"},
    ),
    _Kind(
        "UNCERTAIN",
        _uncertain,
        {"export": "the exported tree holds one value, and no spread; add the deviate in the other tool"},
    ),
)


def answer(
    analysis: str,
    request: Request,
    work: Callable[[Setting], Result],
    has_figures: Callable[[Result], bool] = lambda result: True,
) -> Result:
    """Do the `work` of an analysis, and warn of what it left out. A result without figures misleads nobody."""

    def checked(setting: Setting) -> Result:
        result = work(setting)
        if has_figures(result):
            warn_of_unused_statements(setting, analysis)
            _warn_of_unused_variables(setting)
        return result

    return in_setting(request, checked)


def warn_of_unused_statements(setting: Setting, analysis: str) -> None:
    blocks = setting.program.blocks_under(setting.block)
    for kind in _KINDS:
        # What an export alone leaves out, it leaves out with --repair too.
        question = "repair" if setting.request.repair and kind.cures.keys() != {analysis} else analysis
        if question in kind.cures:
            found = (each for block in blocks for each in kind.find(setting, block))
            unused = [(subject, each.place) for subject, each in found if id(each) not in setting.binder.used]
            if unused:
                _warn(kind.title, unused, kind.cures[question])


def _warn(title: str, unused: Sequence[tuple[str, Place]], cure: str) -> None:
    subjects = list(dict.fromkeys(subject for subject, _ in unused))
    verb = "is" if len(subjects) == 1 else "are"
    first = min((place for _, place in unused), key=lambda at: at.offset)
    warn(f"{title} {listing(subjects)} {verb} not used: {cure}", first)


def _warn_of_unused_variables(setting: Setting) -> None:
    """Those that the user changed, swept or left as a symbol, expecting to see an effect."""
    changed = [*setting.request.overrides, *setting.request.symbols]
    if not changed:
        return
    idle = {id(each.rate) for each in _transitions(setting) if id(each) not in setting.binder.used}
    read = setting.scope.variables_behind(each for each in setting.scope.evaluated if id(each) not in idle)
    for name in changed:
        if name not in read:
            binding = setting.program.runs[-1].bindings.get(name)
            cure = "change a variable that it uses, or ask the question that uses this one"
            warn(f"this answer does not depend on {name}; {cure}", binding.place if binding else setting.block.place)


def _transitions(setting: Setting) -> Iterable[Transition]:
    blocks = setting.program.blocks_under(setting.block)
    return (each for block in blocks if isinstance(block, Chain) for each in block.transitions)
