"""Loading the laws that a scenario names."""

from typing import Any

from ...agents import registry
from ...agents.data_file import default_files
from ...agents.law import Law
from ...agents.own_files import note_on, noticing_reads
from ...core.errors import InputError
from .from_python import plain_keys
from .law_code import LawCode
from .validation import Origin


def choose_laws(table: dict[str, Any], origin: Origin) -> tuple[LawCode, dict[str, type[Law]], tuple[str, ...]]:
    """Their code, the laws by name, and notes. The table is left with names for laws, and `[guidance]` validated."""
    guidance = table.setdefault("guidance", {})
    if not isinstance(guidance, dict):
        raise origin.error_at("guidance", 'must be a section, as in [guidance] and then law = "mpc"')
    guidance.setdefault("law", "mpc")
    overrides = table["spacecraft"].items() if isinstance(table.get("spacecraft"), dict) else ()
    places = {"guidance.law": guidance}
    for pattern, keys in overrides:
        if isinstance(keys, dict) and isinstance(keys.get("guidance"), dict) and "law" in keys["guidance"]:
            keys["law"] = keys["guidance"].pop("law")
        if isinstance(keys, dict) and "law" in keys:
            places[f"spacecraft.{pattern}.law"] = keys

    code, laws, notes = _load(places, origin)
    for keys in places.values():
        if keys is guidance or keys["law"] != guidance["law"]:
            defaults = plain_keys(default_files(laws[keys["law"]].Settings))
            keys |= {key: name for key, name in defaults.items() if key not in {*keys, *keys.get("guidance", ())}}

    # Trying another law on a scenario should take no more than changing its name.
    settings = laws[guidance["law"]].Settings
    if strangers := guidance.keys() - settings.model_fields.keys():
        strangers &= {key for name in registry.LAWS for key in registry.built_in_law(name).Settings.model_fields}
    own = {key: value for key, value in guidance.items() if key not in strangers}
    table["guidance"] = origin.validate(settings, own, "guidance", origin.data_file)
    notes += [f"guidance.{key} is ignored: {guidance['law']} has no such key." for key in sorted(strangers)]
    return code, laws, tuple(notes)


def _load(places: dict[str, dict[str, Any]], origin: Origin) -> tuple[LawCode, dict[str, type[Law]], list[str]]:
    code, notes, names, classes = LawCode(), list[str](), dict[object, str](), dict[str, type[Law]]()
    laws, files_read, place = dict[str, type[Law]](), set[str](), ""
    try:
        for place, keys in places.items():  # noqa: B007 - the error names it
            given = keys["law"]
            if not isinstance(given, str | type) or given not in names:
                found, note = _code_of(given, code, origin)
                code, names[given] = code | found, found.names[0]
                notes += filter(None, [note])
                classes |= dict.fromkeys(found.pickled, given)
            keys["law"] = names[given]
        code.install()
        for place, keys in places.items():  # noqa: B007
            if (name := keys["law"]) in registry.LAWS or name in classes:
                laws[name] = classes.get(name) or registry.built_in_law(name)
            else:
                with noticing_reads(files_read.add):
                    laws[name] = code.law(name)
    except InputError as error:
        raise origin.error_at(place, str(error)) from None
    return code, laws, notes + note_on(files_read)


def _code_of(given: Any, so_far: LawCode, origin: Origin) -> tuple[LawCode, str | None]:
    if isinstance(given, str | int | float):
        return LawCode.find(str(given), origin.path.parent), None
    from .law_source import code_of_class

    return code_of_class(given, so_far)
