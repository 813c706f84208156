"""Cross-validation, plots and the estimator, on the tables that come with scikit-learn."""

import pickle
import re
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator
from sklearn import datasets, exceptions, model_selection
from sklearn.feature_selection import SelectFromModel
from sklearn.linear_model import ElasticNet, LassoCV, LinearRegression
from sklearn.utils.estimator_checks import check_estimator

from sparsebench import WithIdentity, cross_validate, path, solve
from sparsebench.estimators import SparseRegressor

# An old Matplotlib calls pyparsing by names that it has deprecated.
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore::DeprecationWarning")

CENTRED, Y = datasets.load_diabetes(return_X_y=True)
FRAME = datasets.load_diabetes(as_frame=True, scaled=False).data
RAW, M = FRAME.to_numpy(), len(Y)
PATIENTS = np.arange(M) // 10
BOTH = {"intercept": True, "standardize": True}


def test_uncentred_data_are_warned_of_and_an_intercept_gives_scikit_learns_errors():
    with pytest.warns(UserWarning, match="intercept=True"):
        assert cross_validate(CENTRED, Y).errors.min() == pytest.approx(26735, abs=1)
    folds = model_selection.KFold(5, shuffle=True, random_state=0)
    ours = cross_validate(CENTRED, Y, folds=folds, points=12, intercept=True)
    peer = LassoCV(alphas=ours.values / M, cv=folds, tol=1e-12, max_iter=10**5).fit(CENTRED, Y)
    assert_allclose(ours.errors, peer.mse_path_.mean(axis=1))
    assert_allclose([*ours.x, ours.intercept], [*peer.coef_, peer.intercept_], atol=1e-2)


@pytest.mark.parametrize("goal", [{"lam": 100}, {"k": 3}, {}])
def test_a_single_solve_warns_of_a_missing_intercept_unless_it_is_declined(goal):
    with pytest.warns(UserWarning, match="intercept=True"):
        solve(CENTRED, Y, **goal)
    solve(CENTRED, Y, intercept=False, **goal)


def test_an_offset_that_the_answer_explains_is_no_missing_intercept():
    y = 5 + np.arange(40) / 40
    assert_allclose(solve(np.eye(40), y, sigma=0).x, y, rtol=1e-3)


@pytest.mark.parametrize("call", [path, cross_validate])
def test_unequal_scales_are_warned_of_unless_scaling_is_declined(call):
    warnings.filterwarnings("ignore", ".*edge of the grid")
    with pytest.warns(UserWarning, match="standardize=True"):
        call(RAW, Y, points=8, intercept=True)
    call(RAW, Y, points=8, intercept=True, standardize=False)


@pytest.mark.parametrize(
    ("form", "splitter", "row_groups"),
    [
        (pd.DataFrame, model_selection.TimeSeriesSplit(3), None),
        (sparse.coo_array, model_selection.GroupKFold(3), PATIENTS),
        (aslinearoperator, model_selection.ShuffleSplit(2, random_state=0), None),
    ],
)
def test_each_fold_learns_its_own_means_and_scales(form, splitter, row_groups):
    w, lams, ridge = 1.0 + np.arange(M) % 3, np.array([9000, 900]), 50
    A = RAW * np.linspace(1, 2, M)[:, None]  # so that the folds' scales differ
    errors = np.zeros((splitter.get_n_splits(), 2))
    for fold, (train, test) in enumerate(splitter.split(A, Y, row_groups)):
        Z = A - np.average(A[train], 0, w[train])
        Z /= np.sqrt(np.average(Z[train] ** 2, 0, w[train]))
        for place, lam in enumerate(lams):
            peer = ElasticNet((lam + ridge) / w.sum(), l1_ratio=lam / (lam + ridge), tol=1e-12)
            peer.set_params(max_iter=10**5).fit(Z[train], Y[train], w[train])
            errors[fold, place] = np.average((Y - peer.predict(Z))[test] ** 2, 0, w[test])
    options = BOTH | {"sample_weight": w, "ridge": ridge, "lams": lams, "tol": 1e-10}
    with pytest.warns(UserWarning, match="edge of the grid"):
        ours = cross_validate(form(A), Y, folds=splitter, row_groups=row_groups, **options)
    assert_allclose(ours.errors, errors.mean(axis=0), rtol=1e-5)


def test_random_folds_keep_a_group_of_rows_together():
    sizes = []

    def seeing(A, y, k):
        sizes.extend(np.unique(A[:, 0], return_counts=True)[1])
        return np.zeros(A.shape[1])

    A, options = np.c_[PATIENTS, RAW][:440], {"row_groups": PATIENTS[:440], "intercept": False}
    cross_validate(A, Y[:440], seeing, ks=[1], **options)
    assert set(sizes) == {10}


def test_only_one_folds_copies_of_a_are_in_memory_at_a_time():
    A = np.random.default_rng(0).standard_normal((4000, 100))
    with pytest.warns(UserWarning, match="edge of the grid"):
        for _ in range(2):  # compiling takes memory too
            tracemalloc.stop()
            tracemalloc.start()
            cross_validate(A, A[:, 0], lams=[100, 10], **BOTH)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3 * A.nbytes


def test_a_path_leaves_the_callers_matrix_fit_to_pickle():
    path(A := WithIdentity(CENTRED[:20]), Y[:20], points=2, **BOTH)
    assert pickle.loads(pickle.dumps(A)).shape == (20, 30)


def test_the_default_grid_goes_on_while_the_error_falls():
    A, y = datasets.load_wine(return_X_y=True)
    A, y = A - A.mean(axis=0), y - y.mean()
    with pytest.warns(UserWarning, match="edge of the grid. A smaller lam"):
        short = cross_validate(A, y, ratio=1e-3, standardize=False)
    longer = cross_validate(A, y, standardize=False)
    assert_allclose([short.errors.min(), longer.errors.min()], [0.119, 0.072], atol=1e-3)


@pytest.mark.parametrize(
    ("columns", "options", "advice"),
    [
        (slice(None), {"lams": [0.1, 0.01], "one_standard_error": True}, "edge of the grid"),
        (slice(None), {"lams": [1e6, 1e5]}, "A larger lam"),
        (slice(None), {"ks": [1, 2]}, "A larger k"),
        ([2, 8], {"method": "omp"}, "every column"),
    ],
)
def test_a_choice_at_an_edge_is_never_silent(columns, options, advice):
    with pytest.warns(UserWarning, match=advice):
        cross_validate(RAW[:, columns], Y, **BOTH, **options)


@pytest.mark.parametrize(
    ("A", "options", "message"),
    [
        (FRAME.assign(site="north"), {}, "its column 'site' has the type"),
        (FRAME.assign(day=pd.Timestamp(0)), {}, "its column 'day' has the type"),
        (FRAME.assign(bp=FRAME.bp.mask(FRAME.index == 7)), {}, "column 'bp', at the row 7"),
        (FRAME.convert_dtypes().shift(), {}, "column 'age', at the row 0"),
        (RAW, {"cv": 3}, "under the name folds"),
        (RAW, {"groups": PATIENTS}, "row_groups"),
        (RAW, {"folds": model_selection.GroupKFold(3)}, "row_groups"),
    ],
)
def test_a_mistake_is_refused_in_the_callers_terms(A, options, message):
    with pytest.raises((TypeError, ValueError), match=message):
        cross_validate(A, Y, **options)


@pytest.mark.parametrize("lams", [[2e4, 1e3, 10], [2e4, 1e3, 10, 0]])
def test_a_paths_plot_names_its_lines_and_counts_them_at_their_lams(lams):
    found = path(FRAME, Y, lams, **BOTH)
    ax = found.plot(Figure().subplots(), labels=3)
    named = {line.get_label(): line for line in ax.lines if line.get_label() in FRAME}
    assert len(named) == 3 and {text.get_text() for text in ax.texts} == set(named)
    for name, line in named.items():
        assert_allclose(line.get_xydata().T, [lams, found.xs[:, FRAME.columns.get_loc(name)]])
    ax.figure.draw_without_rendering()
    (top,) = ax.child_axes
    assert [int(t.get_text()) for t in top.get_xticklabels()] == [*(found.xs != 0).sum(axis=1)]
    places = [
        a.transData.transform([[x, 0] for x in xs])[:, 0]
        for a, xs in ((ax, lams), (top, top.get_xticks()))
    ]
    assert_allclose(*places)


def test_a_cross_validations_plot_marks_both_choices():
    least, sparser = (
        cross_validate(FRAME, Y, points=12, one_standard_error=rule, **BOTH)
        for rule in (False, True)
    )
    ax = least.plot(Figure().subplots())
    assert_allclose(ax.containers[0].lines[0].get_ydata().astype(float), least.errors)
    assert [line.get_xdata()[0] for line in ax.lines[-2:]] == [least.lam, sparser.lam]
    assert least.names == list(FRAME)


def test_the_estimator_with_every_option_passes_the_checks_of_sample_weights():
    model = SparseRegressor(lam=0.1, standardize=True, ridge=0.1, tol=1e-12)
    passed = {
        c["check_name"] for c in check_estimator(model, on_skip=None) if c["status"] == "passed"
    }
    assert {
        f"check_sample_weight_equivalence_on_{form}_data" for form in ("dense", "sparse")
    } <= passed


def test_select_from_model_keeps_every_nonzero():
    selector = SelectFromModel(SparseRegressor(lam=0.1 * M)).fit(CENTRED, Y)
    assert selector.get_support().sum() == np.count_nonzero(selector.estimator_.coef_) == 7


@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_the_default_estimator_is_least_squares_on_dense_and_sparse_tables(form):
    A, y = datasets.load_breast_cancer(return_X_y=True)
    assert_allclose(
        SparseRegressor().fit(form(A), y).coef_, LinearRegression().fit(A, y).coef_, 1e-6
    )


def test_the_estimator_says_when_it_cannot_fit_outputs_jointly():
    with pytest.warns(UserWarning, match="joint=True is ignored"):
        SparseRegressor("homotopy", lam=10).fit(CENTRED, np.c_[Y, -Y])
    SparseRegressor("homotopy", lam=10, joint=False).fit(CENTRED, np.c_[Y, -Y])


def test_numpys_false_sets_no_option():
    assert SparseRegressor("gpsr", lam=10, nonnegative=np.False_).fit(CENTRED, Y).coef_.min() < 0


def test_a_filter_on_scikit_learns_warning_silences_the_estimators():
    model = SparseRegressor("iht", k=3, options={"step": 1e6})
    with pytest.warns(exceptions.ConvergenceWarning):
        model.fit(CENTRED, Y)
    with warnings.catch_warnings(action="error"):
        warnings.simplefilter("ignore", exceptions.ConvergenceWarning)
        model.fit(CENTRED, Y)


def test_the_examples_of_the_manual(tmp_path, monkeypatch):
    text = (Path(__file__).parents[2] / "docs/regression.md").read_text(encoding="utf-8")
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL)), names := {})
    plt.close("all")
    assert np.mean((names["predicted"] - Y) ** 2) < 2900 and Path("errors.png").is_file()
