"""The prompt, on prompt_toolkit: editing, history, completion and highlighting."""

from __future__ import annotations

import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterable, Iterator

from prompt_toolkit import PromptSession
from prompt_toolkit.completion import CompleteEvent, Completer, Completion
from prompt_toolkit.document import Document
from prompt_toolkit.filters import is_searching
from prompt_toolkit.formatted_text import StyleAndTextTuples
from prompt_toolkit.history import FileHistory, History, InMemoryHistory
from prompt_toolkit.key_binding import KeyBindings, KeyPressEvent
from prompt_toolkit.lexers import Lexer
from prompt_toolkit.output import create_output
from prompt_toolkit.styles import Style

from spade.cli.session.completion import completions
from spade.cli.session.draft import Draft
from spade.cli.session.entries import goes_on
from spade.cli.session.storage import state_folder
from spade.cli.session.topics import COMMANDS, LAWS
from spade.errors import printable, shortened
from spade.language.keywords import DATA_FORMS, EXIT_KINDS, KEYWORDS

_STYLE = Style.from_dict(
    {
        "prompt": "bold",
        "keyword": "ansiblue bold",
        "command": "ansigreen bold",
        "clause": "ansimagenta",
        "number": "ansicyan",
        "quoted": "ansiyellow",
        "comment": "ansibrightblack",
    }
)
_TOKEN = re.compile(
    r"""(?P<comment>\#.*|^\s*comm\b.*)|(?P<quoted>"[^"]*"?)|(?P<option>(?<!\S)--[a-z][\w-]*)
    |(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[-+]?[0-9]+)?(?!\w))|(?P<word>\w+|\*)|.""",
    re.VERBOSE | re.IGNORECASE,
)
_TIMES = (*LAWS, "SUBGRAPH", "SUBSYSTEM", "MARKOV")
_CLAUSES = {"EXIT": EXIT_KINDS, "DIST": _TIMES, "REPAIR": _TIMES, "DATA": DATA_FORMS}


class Terminal:
    is_terminal = True
    name = "<input>"
    line = 1

    def __init__(self) -> None:
        self.is_coloured = sys.stdout.isatty() and not os.environ.get("NO_COLOR")
        self._completer = _Completer()
        self._commands, self._answers = (
            self._prompt(_History(state_folder() / "history")),
            self._prompt(InMemoryHistory()),
        )

    def _prompt(self, history: History) -> PromptSession[str]:
        return PromptSession(
            history=history,
            completer=self._completer,
            complete_while_typing=False,
            lexer=_Highlighter(self._completer),
            style=_STYLE,
            key_bindings=_keys(),
            prompt_continuation=lambda width, *_: "... ".rjust(width),
            reserve_space_for_menu=4,
            enable_suspend=True,
            output=create_output(always_prefer_tty=True),
        )

    def read(self, draft: Draft) -> str | None:
        self._completer.draft, self._completer.stem = draft, ""
        label = "spade" if draft.open_block is None else printable(shortened(draft.title(draft.open_block), 30))
        while True:
            with contextlib.suppress(KeyboardInterrupt):  # which only clears the line
                return _typed(self._commands, f"{label}> ")

    def ask(self, question: str, draft: Draft, stem: str | None = None, default: str = "") -> str | None:
        self._completer.draft, self._completer.stem = draft, stem
        return _typed(self._answers, printable(question), default)


def _typed(prompt: PromptSession[str], label: str, default: str = "") -> str | None:
    if not sys.stdin.isatty():  # the terminal has been closed
        return None
    try:
        return prompt.prompt([("class:prompt", label)], default=default, set_exception_handler=False)
    except (EOFError, OSError):
        return None


def _keys() -> KeyBindings:
    keys = KeyBindings()

    @keys.add("enter", filter=~is_searching)
    def _(event: KeyPressEvent) -> None:
        buffer = event.current_buffer
        if goes_on(buffer.text):
            buffer.cursor_position = len(buffer.text)
            buffer.insert_text("\n")
        else:
            buffer.validate_and_handle()

    return keys


class _History(FileHistory):
    """A convenience: where its file cannot be read or written, it lasts for this session alone."""

    def load_history_strings(self) -> Iterable[str]:
        try:
            return super().load_history_strings()
        except OSError:
            return []

    def store_string(self, string: str) -> None:
        with contextlib.suppress(OSError, UnicodeError):
            os.makedirs(os.path.dirname(self.filename), mode=0o700, exist_ok=True)
            super().store_string(string)


class _Completer(Completer):
    draft = Draft()
    stem: str | None = ""  # the words that the typed text goes on from; None where it is no part of the language

    def get_completions(self, document: Document, complete_event: CompleteEvent) -> Iterator[Completion]:
        if self.stem is not None:
            line = document.text_before_cursor.replace("\\\n", " ").rpartition("\n")[2]
            word, candidates = completions(self.stem + line, self.draft)
            yield from (Completion(candidate, -len(word)) for candidate in candidates)


class _Highlighter(Lexer):
    def __init__(self, completer: _Completer) -> None:
        self._completer = completer

    def lex_document(self, document: Document) -> Callable[[int], StyleAndTextTuples]:
        stem, lines = self._completer.stem, document.lines
        return lambda number: [("", lines[number])] if stem is None else highlighted(lines[number], stem)


def highlighted(line: str, stem: str = "") -> StyleAndTextTuples:
    """No word is reserved, so a keyword is told by its position."""
    parts: StyleAndTextTuples = []
    keyword, position = "", 0
    for match in _TOKEN.finditer(stem + line):
        kind, text = match.lastgroup or "", match[0].upper()
        if kind in ("word", "quoted", "number"):
            if position == 0:
                keyword = text
                kind = "keyword" if text in KEYWORDS else "command" if text.lower() in COMMANDS else kind
            elif (position == 2 and text in _CLAUSES.get(keyword, ())) or (keyword, text) == ("DATA", "FAILURES"):
                kind = "clause"
            position += 1
        if match.end() > len(stem):
            style = "" if kind in ("", "word") else f"class:{'clause' if kind == 'option' else kind}"
            parts.append((style, match[0][max(0, len(stem) - match.start()) :]))
    return parts
