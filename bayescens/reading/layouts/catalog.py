"""The layouts, and the choice among them."""

from bayescens.reading.layouts.base import Layout
from bayescens.reading.layouts.inspected_once import InspectedOnce
from bayescens.reading.layouts.life_table import LifeTable
from bayescens.reading.layouts.nevada import Nevada
from bayescens.reading.layouts.ranges import Ranges
from bayescens.reading.layouts.readout import Readout
from bayescens.reading.layouts.service_dates import ServiceDates
from bayescens.reading.layouts.start_stop import StartStop
from bayescens.reading.layouts.times import Times
from bayescens.reading.layouts.two_lists import TwoLists
from bayescens.reading.options import layout_option, option
from bayescens.reading.tables.table import Table
from bayescens.support.errors import DataError

# In the order in which they are tried: the most particular first.
_LAYOUTS: tuple[type[Layout], ...] = (
    Nevada,
    ServiceDates,
    Readout,
    LifeTable,
    InspectedOnce,
    TwoLists,
    StartStop,
    Ranges,
    Times,
)
LAYOUTS = {layout.name: layout for layout in _LAYOUTS}


def layout_of(table: Table) -> Layout:
    """Give the layout that the user named, or the first that recognises the table."""
    given = table.options.given
    if table.options.layout is not None:
        named = LAYOUTS[table.options.layout]
        if foreign := sorted(given - named.takes):
            raise DataError(
                f"{option(foreign[0])} does not apply to {layout_option(named.name)}, which takes "
                f"{', '.join(f'{name}=' for name in sorted(named.takes))}. Leave it out."
            )
        return named(table)
    possible = [layout(table) for layout in _LAYOUTS if given <= layout.takes]
    if not possible:
        raise DataError(
            f"{' and '.join(map(option, sorted(given)))} belong to different layouts. "
            "Give only those of one."
        )
    # If none recognises the table, the plainest one says what is missing.
    return next((layout for layout in possible if layout.recognises()), possible[-1])
