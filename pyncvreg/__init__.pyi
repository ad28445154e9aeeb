from ._files.dataset import Dataset as Dataset
from ._files.datasets import load_dataset as load_dataset
from ._fit.api import ncvreg as ncvreg
from ._fit.api import ncvsurv as ncvsurv
from ._fit.curves import SurvivalCurves as SurvivalCurves
from ._fit.direct import ncvfit as ncvfit
from ._fit.result import Fit as Fit
from ._fit.standardize import std as std
from ._fit.survival import SurvivalFit as SurvivalFit
from ._runtime.warnings import ConvergenceWarning as ConvergenceWarning
from ._runtime.warnings import EarlyStopWarning as EarlyStopWarning
from ._runtime.warnings import NcvregWarning as NcvregWarning
from ._runtime.warnings import SaturationWarning as SaturationWarning
from ._selection.cv import auc as auc
from ._selection.cv import cv_ncvreg as cv_ncvreg
from ._selection.cv import cv_ncvsurv as cv_ncvsurv
from ._selection.cv_result import CVFit as CVFit
from ._selection.folds import assign_fold as assign_fold

__version__: str
