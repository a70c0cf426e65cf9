"""Checks the examples on CalculiX's files of the bladed disk: disk_checks.py FOLDER_OF_EXAMPLES, in an empty folder."""
import csv
import math
import os
import re
import subprocess
import sys
import xml.etree.ElementTree

import meshio
import numpy

TESTS, EXAMPLES = os.path.dirname(os.path.abspath(__file__)), sys.argv[1]
SPEEDS, FOURTH_SPEED = (0, 600, 1200), 900


def rows(path):
    return list(csv.DictReader(open(path)))


def example(program, words):
    subprocess.run([f"{EXAMPLES}/{program}", *words.split()], check=True)


def calculix(name, text):
    open(f"{name}.inp", "w").write(text)
    subprocess.run(["ccx", name], check=True, capture_output=True)
    return open(f"{name}.dat").read()


def deck(*arguments):
    return subprocess.run([sys.executable, f"{TESTS}/bladed_disk_deck.py", "1", *arguments], capture_output=True, text=True).stdout


def check(what, errors, tolerance):
    print(f"{what}: {len(errors)} values, within {max(errors):.1e}")
    assert max(errors) <= tolerance, what


def check_response(found, force):
    amplitudes = {float(row["omega"]): float(row["amplitude"]) for row in found if row["kind"] == "at"}
    expected = [row for row in RESPONSE if float(row["force"]) == force]
    for is_clear, tolerance in ((True, 1e-4), (False, 1e-2)):
        own = [row for row in expected if (row["slipping"] in ("0", "10")) == is_clear]
        check(f"force {force}", [abs(amplitudes[float(row["omega"])] / float(row["amplitude"]) - 1) for row in own], tolerance)


def check_frequencies(folder, expected, tolerance):
    found = {(int(row["diameter"]), int(row["mode"])): float(row["omega"]) for row in rows(f"{folder}/frequencies.csv")}
    check(f"frequencies in {folder}", [abs(found[key] / omega - 1) for key, omega in expected.items()], tolerance)


def check_pictures(folder):
    """The wheel holds together at its cut faces, and shows the table's contacts and the response's amplitude."""
    names = [entry.get("file") for entry in xml.etree.ElementTree.parse(f"{folder}/motion.pvd").iter("DataSet")]
    frames = [meshio.read(f"{folder}/{name}") for name in names]
    points, data = frames[0].points, frames[0].point_data
    assert frames[0].cells[0].type == "hexahedron" and len(points) == 24 * 600
    _, first, twin = numpy.unique((points + 1e-7 * math.pi).round(6), axis=0, return_index=True, return_inverse=True)
    in_disk = numpy.hypot(points[:, 0], points[:, 1]) < 0.2
    assert in_disk.sum() - in_disk[first].sum() == 24 * 25
    gaps = abs(data["displacement"] - data["displacement"][first][twin.ravel()])[in_disk]
    check("cut faces", [gaps.max() / abs(data["displacement"]).max()], 1e-6)
    contacts = rows(f"{folder}/contacts.csv")
    check("energy", [abs(data["dissipated_energy"].sum() / 48 / sum(float(row["dissipated_energy"]) for row in contacts) - 1)], 1e-12)
    check("shares", abs(data["stick"] + data["slip"] + data["lift_off"] - 1)[data["contact_area"] > 0], 1e-12)
    tip = numpy.linalg.norm(points - 0.306 * numpy.array([math.cos(TIP_ANGLE), math.sin(TIP_ANGLE), -0.02 / 0.306]), axis=1).argmin()
    amplitude = math.sqrt(2) * numpy.std([frame.point_data["displacement"][tip, 2] for frame in frames], dtype=float)
    check("tip", [abs(amplitude / max(float(row["amplitude"]) for row in rows(f"{folder}/response.csv")) - 1)], 1e-6)


def spin(speed, free, tied):
    """Exports the prestressed sector, whose cut faces are held where the whole wheel puts them and then released."""
    load = f"*DLOAD\nEALL, CENTRIF, {speed**2}., 0., 0., 0., 0., 0., 1.\n"
    moved = calculix(f"tied{speed}", f"{tied}*STEP\n*STATIC\n{load}*NODE PRINT, NSET=LOW\nU\n*NODE PRINT, NSET=HIGH\nU\n*END STEP\n")
    held = "".join(f"{row[0]}, {d}, {d}, {row[d]}\n" for row in re.findall(r"(\d+) +(\S+E\S+) +(\S+) +(\S+)\n", moved) for d in (1, 2, 3))
    calculix(f"speed{speed}", f"{free}*STEP\n*STATIC\n*BOUNDARY\n{held}{load}*END STEP\n*STEP, PERTURBATION\n"
             "*FREQUENCY, SOLVER=MATRIXSTORAGE\n*BOUNDARY, OP=NEW\nBORE, 1, 3\n*END STEP\n")


def prestressed_frequencies(speed, tied):
    steps = (f"*STEP\n*STATIC\n*DLOAD\nEALL, CENTRIF, {speed**2}., 0., 0., 0., 0., 0., 1.\n*END STEP\n"
             "*STEP, PERTURBATION\n*FREQUENCY\n8\n*SELECT CYCLIC SYMMETRY MODES, NMIN=0, NMAX=12\n*END STEP\n")
    listed = re.findall(r"^ +(\d+) +([135]) +\S+ +(\S+) +\S+ +\S+$", calculix("fourth", tied + steps), re.M)
    return {(int(diameter), int(mode) // 2 + 1): float(omega) for diameter, mode, omega in listed}


TIP_ANGLE = -0.02 * math.tan(math.radians(35)) / 0.306
RESPONSE = rows(f"{TESTS}/reference/bladed_disk_response.csv")
AT = ",".join({row["omega"] for row in RESPONSE})
FREQUENCIES = {(int(row["diameter"]), int(row["mode"])): float(row["omega"]) for row in rows(f"{TESTS}/reference/bladed_disk_frequencies.csv")}
WHEEL = "--mass sector.mas --mesh sector.inp --sectors 24 --cut LOW,HIGH"

calculix("sector", deck())
example("bladed_disk", f"--calculix sector --harmonics 3 --at {AT} --draw wheel --frames 8 --out disk")
check_frequencies("disk", FREQUENCIES, 1e-6)
for newtons in (10, 40):
    check_response([row for row in rows("disk/response.csv") if float(row["force"]) == newtons], newtons)
check_pictures("disk")

example("fe_model", f"--stiffness sector.sti {WHEEL} --engine-order 3 --modes 0 --rayleigh 0,1e-6 --load TIP.3,40 --harmonics 3 --from 5400 "
        f"--to 4400 --at {AT} --contact SHROUD_HIGH,SHROUD_LOW,coupled_contact,kn=1e11,kt=5e10,mu=0.3,pressure=1e6 --out command")
check_response(rows("command/response.csv"), 40)

FREE, TIED = deck().split("*STEP")[0], deck("modes").split("*STEP")[0]
for exported in SPEEDS:
    spin(exported, FREE, TIED)
example("fe_model", f"--stiffness speed0.sti {WHEEL} --speeds 0,600,1200 --stiffness-at speed600.sti --stiffness-at speed1200.sti "
        f"--speed {FOURTH_SPEED} --modes 3 --out spinning")
check_frequencies("spinning", prestressed_frequencies(FOURTH_SPEED, TIED), 5e-3)
