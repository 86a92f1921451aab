"""R's counting-process form: watched from `start`, and failed or still working at `stop`."""

import numpy as np

from bayescens.reading.layouts import ends, status_column
from bayescens.reading.layouts.base import present
from bayescens.reading.layouts.times import Times
from bayescens.reading.options import layout_option, option
from bayescens.reading.tables.status import codes_in
from bayescens.reading.tables.table import Roles
from bayescens.reading.tables.values import Values
from bayescens.support.errors import DataError

_ONLY_IN_R = {("tstart", "tstop"), ("time", "time2"), ("time1", "time2")}


class StartStop(Times):
    """``start,stop,event``, where `start` is the age at entry and not the end of a range."""

    name = "start-stop"
    takes = status_column.OPTIONS | {"id", "in_service"}

    def recognises(self) -> bool:
        table = self.table
        pair = ends.find(table)
        if table.id:
            return bool(pair)
        statuses = status_column.candidates(table)
        if not pair or len(statuses) != 1 or len(codes_in(statuses[0])) > 2:
            return False
        start, stop = (pair[end].phrase.replace(" ", "") for end in ("lower", "upper"))
        if (start, stop) not in _ONLY_IN_R and "start" not in start:
            return False
        if codes_in(statuses[0]) & {"3", "left", "interval"} or pair["upper"].blank.any():
            return False
        values = Values(table, pair, quiet=True)
        lower = values.bounds(pair["lower"], 0.0)
        upper = values.bounds(pair["upper"], np.inf)
        if not (np.isfinite(upper) & (lower < upper)).all():
            return False
        if (start, stop) in _ONLY_IN_R:
            return True
        # The ranges between inspections follow one another. Spells of service overlap.
        periods = np.unique(np.column_stack([lower, upper]), axis=0)
        gaps = periods[1:, 0] - periods[:-1, 1]
        if (gaps >= 0).all() and (gaps == 0).any() and "stop" not in stop:
            return False
        raise DataError(
            f"{table.name}: {pair['lower']} and {pair['upper']} could mean two things. For an age "
            f"at entry and the exact age at the end, give {layout_option(self.name)}, or where "
            f"a unit has several rows, {option('id')}. For the ends of a range in which the unit "
            f"failed, give {layout_option('ranges')}."
        )

    def roles(self) -> Roles:
        table = self.table
        pair = ends.find(table)
        status = status_column.find(table)
        if not pair or not status:
            remedy = f"Name them with {option('entry')}, {option('time')} and {option('status')}"
            raise table.missing("each of start, stop and status", f"{remedy}, and no layout=.")
        count = status_column.find_count(table, status)
        return present(entry=pair["lower"], time=pair["upper"], status=status, count=count)
