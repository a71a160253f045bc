"""Figures as the manual's tables. Each stands between <!-- its name --> and <!-- end -->."""

import re

# Some rows end in their own time, which is no part of their name.
OWN_TIME = re.compile(r": [\d.e+]+ [mµn]?s$")


def row_name(work):
    return OWN_TIME.sub("", work)


def column_name(figure):
    return figure["column"] or "Measured"


def shown(value, unit=""):
    """A ratio of costs near 1 needs more digits than a time does."""
    if abs(value) >= 100 or float(value).is_integer():
        return f"{value + 0:,.0f}"
    return f"{value:.4f}" if 0.99 < value < 1.2 and not unit else f"{value:.3g}"


def rows_of(figures):
    """Cells by row and column. Figures of the same work share their row."""
    rows = {}
    for figure in figures:
        row = rows.setdefault(row_name(figure["work"]), {"Work": figure["work"]})
        if figure["beside"]:
            row["Beside"] = figure["beside"]
        row[column_name(figure)] = shown(figure["value"], figure["unit"]) + figure["unit"]
    return rows


def _marked(name):
    return re.compile(rf"(?<=<!-- {re.escape(name)} -->\n).*?(?=<!-- end -->)", re.DOTALL)


def names(page):
    return re.findall(r"<!-- (\S+) -->\n.*?<!-- end -->", page, re.DOTALL)


def read(page, name):
    """The rows that a page shows."""
    text = _marked(name).search(page)[0]
    lines = [line[1:-1].split("|") for line in text.splitlines() if line.startswith("|")]
    cells = [[cell.strip() for cell in line] for line in lines]
    return {row_name(row[0]): dict(zip(cells[0], row, strict=True)) for row in cells[2:]}


def merged(old, new):
    """The old rows in their order, with every cell that was measured again replaced."""
    return {name: old.get(name, {}) | new.get(name, {}) for name in old | new}


def markdown(rows):
    columns = list(dict.fromkeys(column for row in rows.values() for column in row))
    lines = [columns, ["---"] * len(columns)]
    lines += [[row.get(column, "") for column in columns] for row in rows.values()]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def with_text(page, name, text):
    return _marked(name).sub(lambda _: f"\n{text}\n\n", page, count=1)
