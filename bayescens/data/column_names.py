"""What a column's name says that it holds, other than a part of a life's row."""

import re
import unicodedata
from typing import Any

# The first kind that has one of a name's words wins: "test temperature id" is a stress.
_KINDS = {
    "note": "note notes comment comments remark remarks description bemerkung kommentar memo",
    "mode": "mode modes cause causes mechanism reason ursache",
    "stress": """temp temperature celsius kelvin fahrenheit degrees degc stress voltage volt volts
        kv load humidity rh pressure current amps strain speed rpm ksi mpa power torque force
        dose amplitude vibration temperatur tempc tempf tempk""",
    "group": """group batch lot subset design supplier vendor model version material site plant
        rig station line shift machine operator chamber oven treatment arm variant product
        manufacturer region customer location position channel gauge level year firmware software
        revision rev release build code wafer cavity""",
    "identifier": """id index idx i no nr row obs rank order unit item serial sn sample specimen
        part unnamed name label tag asset device subject usubjid patient case probe""",
}
_WORDS = {kind: frozenset(words.split()) for kind, words in _KINDS.items()}
# Figures that were worked out from the data, as for a probability plot.
_DERIVED = re.compile(
    r"((median|mean|adjusted|adj|reverse|inverse) ranks?|plotting position|(log|ln) (t|time|hours)"
    r"|surv|std err|std error)"
)


def words_of(name: Any) -> list[str]:
    """Give a name's words in lower case, without accents or a unit in brackets."""
    text = re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", str(name)[:200])
    text = unicodedata.normalize("NFKD", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text))
    return re.findall(r"[^\W_]+", "".join(c for c in text if not unicodedata.combining(c)).lower())


def kind_of(name: str) -> str | None:
    """Give "note", "mode", "stress", "group", "identifier" or "derived", if the name tells."""
    words = words_of(name)
    if _DERIVED.fullmatch(" ".join(words)):
        return "derived"
    if re.search(r"[(\[]°?(C|K|F|V|kV|MPa)[)\]]|°", name):
        return "stress"
    return next((kind for kind, known in _WORDS.items() if known.intersection(words)), None)
