"""The kinds of random case, each as a function of the seed."""

from collections.abc import Callable

from validation._calibration._cases import Trial, random_trial
from validation._calibration._exact import exact_trial
from validation._calibration._many import many_trial
from validation._calibration._molecules import drive_trial, escape_trial, molecule_trial
from validation._calibration._wild import wild_trial

FAMILIES: dict[str, Callable[[int], Trial]] = {
    "pencils": random_trial,
    "many": many_trial,
    "exact": exact_trial,
    "molecules": molecule_trial,
    "drives": drive_trial,
    "escaping": escape_trial,
    "wild": wild_trial,
}
