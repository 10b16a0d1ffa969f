"""Seeded models, written in varied styles, must mean the same to gpusa, HiGHS and SCIP."""

import random
from math import inf

import pytest
from support import needed

import gpusa


def meaning(maximize, constant, columns, rows):
    """Without the order of anything, rows that cannot bind, or fractions of integer bounds."""

    def side(value):
        return round(value, 9) if abs(value) < 1e19 else inf * value

    return (
        maximize,
        round(constant, 9),
        {name: tuple(map(side, numbers)) for name, *numbers in columns},
        sorted(
            (sorted((name, side(v)) for name, v in entries.items() if v), side(low), side(high))
            for entries, low, high in rows
            if any(entries.values()) and min(abs(low), abs(high)) < 1e19
        ),
    )


def by_gpusa(path):
    problem = gpusa.read(path)
    names = problem.column_names
    columns = zip(names, problem.costs, problem.column_lower, problem.column_upper, strict=True)
    entries = (dict(zip(names, row, strict=True)) for row in problem.matrix.toarray())
    rows = zip(entries, problem.row_lower, problem.row_upper, strict=True)
    return meaning(problem.maximize, problem.constant, columns, rows), problem._notices


def by_highs(path):
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        return None
    lp = highs.getLp()
    entries, matrix = [{} for _ in range(lp.num_row_)], lp.a_matrix_
    for j, name in enumerate(lp.col_names_):
        for k in range(matrix.start_[j], matrix.start_[j + 1]):
            entries[matrix.index_[k]][name] = matrix.value_[k]
    columns = zip(lp.col_names_, lp.col_cost_, lp.col_lower_, lp.col_upper_, strict=True)
    rows = zip(entries, lp.row_lower_, lp.row_upper_, strict=True)
    return meaning(lp.sense_ == highspy.ObjSense.kMaximize, lp.offset_, columns, rows)


def by_scip(path):
    model = needed("pyscipopt").Model()
    model.hideOutput()
    try:
        model.readProblem(str(path))
    except OSError:
        return None

    def entries(row):
        sums = {}
        for variable, value in zip(model.getConsVars(row), model.getConsVals(row), strict=True):
            sums[variable.name] = sums.get(variable.name, 0) + value
        return sums

    columns = [(v.name, v.getObj(), v.getLbOriginal(), v.getUbOriginal()) for v in model.getVars()]
    rows = [(entries(row), model.getLhs(row), model.getRhs(row)) for row in model.getConss()]
    return meaning(model.getObjectiveSense() == "maximize", model.getObjoffset(), columns, rows)


class Style(random.Random):
    """Makes at most one choice in a file that the format descriptions leave open."""

    odd_left = 1

    def odd(self, chance=0.04):
        chosen = self.odd_left > 0 and self.random() < chance
        self.odd_left -= chosen
        return chosen

    def number(self, value):
        return self.choice([f"{value:g}", f"{value:.2f}", f"{value:e}", f"{value:.3E}"])

    def cased(self, word):
        return self.choice([word, word.upper(), word.lower()])

    def model(self):
        names = self.sample(["x", "y1", "z_2", "w(3)", "Ab.c", "q#1", "v{7}", "t,u", "k'"], 5)
        values = [-3, -1, 1, 1, 2.5, 40]
        rows = [
            {name: self.choice(values) for name in self.sample(names, self.randint(1, 4))}
            for _ in range(3)
        ]
        return {name: self.choice(values) for name in names}, rows


def mps_text(style):
    costs, rows = style.model()
    gap = style.choice([" ", "   ", "\t"])

    def line(*fields):
        cells = (each if isinstance(each, str) else style.number(each) for each in fields)
        note = " $ a remark" if len(fields) == 3 and style.odd(0.003) else ""
        return " " + gap.join(cells) + note + style.choice(["\n", "  \n", "\n* remark\n", "\n\n"])

    text = "*SENSE:Maximize\n" * style.odd() + "NAME model\n"
    text += "OBJSENSE MAX\n" if style.odd() else style.choice(["", "OBJSENSE\n    MAX\n"])
    spare = style.random() < 0.2
    text += "OBJNAME\n spare\n" * (spare and style.odd(0.3)) + "ROWS\n" + line("N", "cost")
    text += line("N", "spare") * spare
    text += "".join(line(style.choice("ELG"), f"r{i}") for i in range(3))
    text += "COLUMNS\n" + line("M", "'MARKER'", "'INTORG'")
    for name, cost in costs.items():
        pairs = [("cost", cost), *((f"r{i}", r[name]) for i, r in enumerate(rows) if name in r)]
        pairs += [("spare", 9)] * spare
        style.shuffle(pairs)
        while pairs:
            count = min(style.choice([1, 2]), len(pairs))
            text += line(name, *(field for _ in range(count) for field in pairs.pop()))
    text += line("M", "'MARKER'", "'INTEND'") + "RHS\n" + line("rhs", "r0", 2, "r1", -1)
    text += line("rhs", "cost", 4) * (style.random() < 0.3) + line("other", "r2", 5) * style.odd()
    text += line("rhs", "spare", 3) * (spare and style.odd(0.3))
    if style.random() < 0.5:
        text += "RANGES\n" + line("range", style.choice(["r0", "r2"]), style.choice([-2, 3]))
    text += "BOUNDS\n"
    usual = [[], [("BV",)], [("UP", 4)], [("FX", 1)], [("LO", -2), ("UP", 3)], [("UP", 0)]]
    usual += [[("LI", 1), ("UI", 5)], [("UP", 3), ("LO", 1)], [("LO", -5), ("UP", -1)]]
    twice = [[("FX", 1), ("BV",)], [("BV",), ("UP", 0)], [("UP", 2), ("UP", 5)], [("UP", -2)]]
    for name in costs:
        for kind, *value in style.choice(twice if style.odd() else usual):
            text += line(kind, "second" if style.odd(0.01) else "bound", name, *value)
    return text + "ENDATA\n"


def lp_text(style):
    costs, rows = style.model()

    def total(terms):
        pairs = list(terms.items())
        pairs += pairs[:1] * style.odd(0.02)
        text = ""
        for name, value in pairs:
            size = "" if abs(value) == 1 and style.random() < 0.7 else style.number(abs(value))
            sign = "+" if value > 0 else "+ -" if style.odd(0.01) else "-"
            text += f" {sign}{style.choice(['', ' '])}{size} {name}"
            text += style.choice(["", "", "\n", " \\ remark\n", " \\* remark *\\\n", "\n\\*** r\n"])
        return text

    text = style.choice(["", "\\* a title *\\\n", "\\ a title\n\n"])
    text += style.cased(style.choice(["Minimize", "Maximize", "min", "max", "Maximum"]))
    text += style.choice(["\n obj:", "\n"]) + total(costs) + style.choice(["", " + 4", " - 2.5"])
    text += "\n" + style.cased(style.choice(["Subject To", "such that", "st", "s.t."])) + "\n"
    for i, row in enumerate(rows):
        label = "end:\n" if style.odd(0.01) else style.choice([f" r{i}:", f"r{i}:\n", f" r{i} :"])
        relation = style.choice(["<", "=<", "=>", ">"] if style.odd() else ["<=", ">=", "="])
        if style.odd(0.02):
            text += f"{label} -3 <= {total(row)} <= 4\n"
        else:
            side = style.number(style.choice([-1, 0, 2]))
            text += f"{label}{total(row)}{' + 1' * style.odd(0.02)} {relation} {side}\n"
    usual = ["{} <= 4", "-2 <= {} <= 3", "{} = 1", "{0} >= 1\n {0} <= 6", "{0} <= 2\n {0} <= 5"]
    generals, binaries = list(costs)[:2], list(costs)[2:]
    text += style.cased("Bounds") + "\n"
    text += "".join(f" {style.choice(usual).format(name)}\n" for name in generals)
    narrow = ["{} <= 0", "{} = 1", "{} >= 1", "0 <= {} <= 1"]
    bound = style.choice(["{} <= 5", "{} free", "{} >= -1"] if style.odd(0.1) else narrow)
    text += f" {bound.format(binaries[0])}\n"
    sections = [
        style.cased(style.choice(words)) + "\n " + style.choice([" ", "\n"]).join(names) + "\n"
        for words, names in ((["Generals", "gen"], generals), (["Binaries", "bin"], binaries))
    ]
    return text + "".join(style.sample(sections, 2)) + style.cased("End") + "\n"


@pytest.mark.parametrize(("suffix", "written"), [("mps", mps_text), ("lp", lp_text)])
def test_gpusa_agrees_with_both_or_speaks_up(write, suffix, written):
    agreed = disputed = 0
    for seed in range(300):
        style = Style(seed)
        path = write(written(style), f"model.{suffix}")
        highs, scip = by_highs(path), by_scip(path)
        try:
            ours, notices = by_gpusa(path)
        except gpusa.InputError:
            assert not style.odd_left, path.read_text()
            continue
        if style.odd_left or not notices:
            assert ours == highs == scip, path.read_text()
        agreed += ours == highs == scip
        disputed += highs != scip
    assert agreed > 150 and disputed > 10
