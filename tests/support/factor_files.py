"""Factor files for the Alternative Methodology: the published sample nodes, and a made-up whole grid."""

import itertools

# C-3 Phase II report (June 2005), Appendix 8, Table 8-7: f and g for a 5% roll-up in diversified equity.
TABLE_8_7 = {
    12043121: (0.14634, 0.04815),
    12043122: (0.15914, 0.04511),
    12043131: (0.10263, 0.04365),
    12043132: (0.11859, 0.04139),
    12043221: (0.12946, 0.04807),
    12043222: (0.14206, 0.04511),
    12043231: (0.08825, 0.04349),
    12043232: (0.10331, 0.04129),
    12044121: (0.18484, 0.04319),
    12044122: (0.19940, 0.04074),
    12044131: (0.12931, 0.03944),
    12044132: (0.14747, 0.03757),
    12044221: (0.16829, 0.04313),
    12044222: (0.18263, 0.04072),
    12044231: (0.11509, 0.03934),
    12044232: (0.13245, 0.03751),
}
# Table 8-8: the intercept and slope by the key's digit for account value / guarantee.
TABLE_8_8 = {1: (0.855724, 0.092887), 2: (0.834207, 0.078812)}


def write(path, nodes):
    path.write_text("".join(f"{key},{','.join(map(str, values))}\r\n" for key, values in nodes.items()), newline="")
    return str(path)


def published_nodes():
    """What the report does not print is 0, and does not enter its example."""
    keys = {*TABLE_8_7, *(key - 10 for key in TABLE_8_7)}
    return {key: (*TABLE_8_7.get(key, (0, 0)), *TABLE_8_8.get(key // 10 % 10, (0, 0))) for key in sorted(keys)}


def grid(values, designs=range(6), classes=(4,)):
    """`values(design, dollar, fund_class, age, duration, ratio, charge_difference)` gives a node's four fields."""
    axes = (
        (35, 45, 55, 60, 65, 70, 75, 80),
        (0.5, 3.5, 6.5, 9.5, 12.5),
        (0.25, 0.5, 0.75, 1, 1.25, 1.5, 2),
        (-0.01, 0, 0.01),
    )
    nodes = {}
    for cell in itertools.product(designs, (0, 1), classes):
        for corner in itertools.product(*map(enumerate, axes)):
            digits, point = zip(*corner, strict=True)
            nodes["1" + "".join(map(str, cell + digits))] = values(*cell, *point)
    return nodes
