"""The keywords of a command file's `keyword = value` statements."""

from __future__ import annotations

import re

from tablo_py.errors import TabloError, suggest
from tablo_py.language.commands import Option
from tablo_py.language.expressions import Name
from tablo_py.language.scanner import RawStatement


def _phrases(text: str) -> tuple[str, ...]:
    return tuple(" ".join(phrase.split()) for phrase in text.split(","))


# A * stands for one word that the user chooses.
MEANINGFUL = _phrases(
    """auxiliary files, file *, updated file *, solution file, display file, verbal description,
    method, steps, subintervals, automatic accuracy, accuracy figures, accuracy percent,
    minimum subinterval length, minimum subinterval fails, assertions, range test initial values,
    range test updated values, check-on-read all, check-on-read elements, simulation, postsim,
    neq, nas, nwr, nud, nds"""
)
# These steer GEMPACK's own solver, memory, logs and work files, and change no result.
INTERNAL = _phrases(
    """accuracy criterion, check-on-read sets, check-on-read coefficients, check-on-read exact,
    condensation information file, cpu, cumulatively-retained endogenous, cvl file,
    display decimals, display length, display width, dpn, dws, d1c, doi, dto, eaa, equations file,
    extrapolation accuracy file, harwell parameter, identifier, intermediate file *,
    intermediate extra data, iterative refinement, iz1, kz2, levels results, log file, log only,
    lu decompose transpose, lu file, m28, ma48 compressions, ma48 increase_mmnz, ma48 use_original,
    markowitz pivots, model, nir, nrp, nse, nwe, nwt, randomize, rqf, save environment file,
    save lu file, scale equations, servants, set element read style, set elements read style,
    slc file, spl, ssi, ssl, start with mmnz, start with mmnz1, start with mmnz2,
    structurally singular solve modified equations, sui, sup, twc, udc file, avc file,
    use equations file, use lu file, version, wat, xac-retained, zerodivide reports"""
)
UNSUPPORTED = _phrases(
    """complementarity, homogeneity check, homogeneity simulation, individually-retained endogenous,
    individually-retained exogenous, modify closure from file, newton, nfm, nrd,
    use environment file"""
)
STATEMENT_WORDS = ("exogenous", "endogenous", "rest", "swap", "shock", "subtotal", "headline")

_FEWEST_LETTERS = 3


def abbreviates(written: str, full: str) -> bool:
    return written == full or (len(written) >= _FEWEST_LETTERS and full.startswith(written))


def parse_option(raw: RawStatement) -> Option | None:
    """The option that `raw` sets, or None if it is one that has no bearing on results."""
    left, equals, _ = raw.text.partition("=")
    words = left.split()
    for phrase in sorted(MEANINGFUL + INTERNAL + UNSUPPORTED, key=lambda one: -len(one.split())):
        wanted = phrase.split()
        if len(words) < len(wanted) or not all(map(_matches, words, wanted)):
            continue
        if phrase in UNSUPPORTED:
            if raw.text[len(left) + 1 :].strip().lower() == "no":
                return None
            raise TabloError(f"The statement `{phrase}` is not supported.", raw.position)
        if equals and len(words) > len(wanted):
            fix = "Is a ; missing?"
            raise TabloError(
                f"Expected = after `{' '.join(words[: len(wanted)])}`.", raw.position, fix
            )
        if phrase in INTERNAL:
            _refuse_run_on(raw.after(len(left) + 1))
            return None
        return _option(raw, phrase, words, len(left) if equals else None)
    known = [phrase.rstrip(" *") for phrase in MEANINGFUL + INTERNAL] + list(STATEMENT_WORDS)
    first = re.split(r"[\s(=]", raw.text, maxsplit=1)[0]
    raise TabloError(
        f"`{' '.join(words[:3]) or '='}` is not a statement of a command file.",
        raw.position,
        suggest(" ".join(words), known, 0.75) or suggest(first, known),
    )


def refuse_swallowed_statement(text: RawStatement) -> None:
    """Free text that has lost its ; would take the next statement with it, unnoticed."""
    found = _LOOKS_LIKE_STATEMENT.search(text.text)
    if found:
        end = text.at(len(text.text[: found.start()].rstrip()))
        raise TabloError("A ; seems to be missing.", end, "End each statement with a ;")


_LOOKS_LIKE_STATEMENT = re.compile(
    r"\n\s*((([at]?(shock|change|percent_change|final_level)|swap|subtotal|(updated\s+)?file)"
    r"\s+[\w@]+\s*(\([^()]*\))?|method|steps|subintervals|solution\s+file)\s*="
    r"|include\s+\S+\.\w+\s*$|rest\s+e\w+genous\s*$)",
    re.IGNORECASE,
)


def _matches(written: str, wanted: str) -> bool:
    return wanted == "*" or abbreviates(written.lower(), wanted)


def _refuse_run_on(value: RawStatement) -> None:
    if "\n" in value.text.strip():
        end = value.at(len(value.text.partition("\n")[0].rstrip()))
        raise TabloError("A ; seems to be missing.", end, "End each statement with a ;")


def _option(raw: RawStatement, phrase: str, words: list[str], equals: int | None) -> Option:
    value = raw.after(len(raw.text) if equals is None else equals + 1)
    text = value.text.strip()
    if phrase == "verbal description":
        refuse_swallowed_statement(value)
    elif not text:
        fix = f"The form is: {phrase.replace('*', 'NAME')} = ...;"
        raise TabloError("This statement needs = and a value.", raw.position, fix)
    elif phrase != "steps":
        _refuse_run_on(value)
    subject = words[-1] if phrase.endswith("*") else ""
    return Option(raw.position, phrase.rstrip(" *"), subject, Name(value.position, text.strip('"')))
