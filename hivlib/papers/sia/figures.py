"""The paper's four figures, and those that connect its three scales."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from hivlib import view
from hivlib.language import tr
from hivlib.model import Model
from hivlib.papers.sia.individuals import barrier
from hivlib.papers.sia.limit import Convergence
from hivlib.spatial.kinetic import KineticRun
from hivlib.spatial.particles import ParticleRun
from hivlib.spatial.population import CLASSES, SpatialModel
from hivlib.view.colours import CLASS_COLOURS

HEALTH = np.linspace(-1, 1, 401)
COLOURS = dict(zip(CLASSES, CLASS_COLOURS, strict=True))
GREY = "#555555"
DOTS: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 4.5, "fillstyle": "none"}


def figure_1(model: SpatialModel) -> Figure:
    """The potential, and its slope with the barrier."""
    figure, (height, slope) = view.new_figure(
        tr(
            "The potential has a valley at each end and one top between them. Its slope is "
            "positive throughout the susceptible range, and the largest value there is the "
            "barrier."
        ),
        "sia-figure-1",
        ncols=2,
    )
    height.plot(HEALTH, model.evaluate("potential", HEALTH), color="black", label="H")
    slope.plot(HEALTH, model.slope(HEALTH), color="black", label="H'")
    slope.axhline(0, color=GREY, linewidth=0.8)
    slope.axhline(barrier(model), color=GREY, linestyle=":")
    slope.text(0.85, barrier(model), tr("barrier"), ha="right", va="bottom")
    height.set(ylabel=tr(r"Potential $\mathcal{H}(u)$"), ylim=(0, None))
    slope.set_ylabel(tr(r"Slope $\mathcal{H}'(u)$, per year"))
    slope.margins(y=0.12)
    for ax in (height, slope):
        _health_axis(ax, model)
    return figure


def figure_2(model: SpatialModel) -> Figure:
    """The three factors of the interaction."""
    figure, (near, roles) = view.new_figure(
        tr(
            "The kernel falls smoothly to zero with distance. Psi is 1 for susceptible people and "
            "falls to 0 just above the threshold. Xi then rises from 0 to 1."
        ),
        "sia-figure-2",
        ncols=2,
    )
    offsets = 1.6 * model.radius * np.linspace(-1, 1, 201)
    near.plot(offsets, model.contact(np.abs(offsets)), color="black", label="phi")
    near.set(
        xlabel=tr("Separation (side of the square = 1)"), ylabel=tr(r"Kernel $\phi$, per year")
    )
    roles.plot(
        HEALTH, model.evaluate("psi", HEALTH), color="black", label=tr(r"$\psi$: can be infected")
    )
    roles.plot(
        HEALTH, model.evaluate("xi", HEALTH), "--", color="black", label=tr(r"$\xi$: can infect")
    )
    roles.set_ylabel(tr("Weight"))
    roles.legend(
        loc="center",
        bbox_to_anchor=(0.735, 0.4),
        frameon=False,
        fontsize=8.5,
        handlelength=1.5,
        handletextpad=0.4,
    )
    _health_axis(roles, model)
    return figure


def _health_axis(ax: Axes, model: SpatialModel) -> None:
    ends = [-1, model.u_star, model.u_bar, 1]
    for name, low, high in zip(CLASSES, ends, ends[1:], strict=False):
        ax.axvspan(low, high, color=COLOURS[name], alpha=0.13, linewidth=0)
        ax.text((low + high) / 2, 1.02, name, ha="center", transform=ax.get_xaxis_transform())
    labels = ["−1", "$u_*$", "0", tr("0.5"), r"$\bar u$"]
    ax.set_xticks([-1, model.u_star, 0, 0.5, model.u_bar], labels)
    ax.set(xlabel=tr("Health state $u$"), xlim=(-1, 1))
    ax.grid(visible=False)


def figure_3(ensembles: Sequence[ParticleRun]) -> Figure:
    """S, I and A at each population size: the mean, and a band from the 10th to 90th percentile."""
    figure, axes = view.new_figure(
        tr(
            "At each of four population sizes, S is level and then falls fast. I falls a little, "
            "rises and falls again. A rises to the whole population. Larger populations change "
            "later."
        ),
        "sia-figure-3",
        nrows=2,
        ncols=2,
    )
    for ax, run in zip(axes.flat, ensembles, strict=True):
        for name, dashes in zip(CLASSES, ("-", "--", "-."), strict=True):
            colour = COLOURS[name]
            label = "_" + tr("{state}, 10th to 90th percentile", state=name)
            low, high = np.percentile(run[name], [10, 90], axis=0)
            ax.fill_between(run.times, low, high, color=colour, alpha=0.28, lw=0, label=label)
            ax.plot(run.times, run[name].mean(axis=0), dashes, color=colour, label=name)
        ax.set(title=f"N = {run.people}", xlabel=tr("Time (years)"), ylabel=tr("Share of N"))
    axes[0, 0].legend(loc="center right", frameon=False)
    return figure


def figure_4(model: Model) -> Figure:
    """The compartment model at the paper's rates."""
    return view.plot_run(
        model.simulate(np.linspace(0, 50, 401)),
        name="sia-figure-4",
        alt=tr(
            "Nothing visible happens for fifteen years. Then S falls to zero, I passes through a "
            "low peak near year 25, and A rises to the whole population."
        ),
    )


def density_maps(run: KineticRun) -> Figure:
    """Where people living with HIV are, at each of a run's times."""
    assert run.density is not None
    figure, axes = view.new_figure(
        tr(
            "Maps of the square at successive times. Infection starts in one corner and spreads "
            "outwards as a broad front."
        ),
        "sia-density",
        nrows=2,
        ncols=2,
        size=(4.8, 4.2),
        sharex=True,
        sharey=True,
    )
    x, y, u = run.edges
    mass = run.density * np.diff(u)
    shares = mass[..., u[:-1] >= run.model.u_star].sum(axis=-1) / mass.sum(axis=-1)
    for ax, time, share in zip(axes.flat, run.times, shares, strict=True):
        mesh = ax.pcolormesh(
            x,
            y,
            share.T,
            vmin=0,
            vmax=1,
            cmap="cividis",
            rasterized=True,
            label=tr("t = {time:g}", time=time),
        )
        ax.set(
            title=tr("Year {time:g}", time=time),
            xlabel="x",
            ylabel="y",
            aspect="equal",
            xticks=[0, 1],
            yticks=[0, 1],
        )
        ax.label_outer()
    figure.colorbar(mesh, ax=axes, label=tr("Local share in I or A"))
    return figure


def convergence(study: Convergence) -> Figure:
    """The particles' distance from the density against N, on the coarsest and the finest grid."""
    figure, ax = view.new_figure(
        tr(
            "On logarithmic axes the error against the fine grid falls along a line of slope "
            "close to minus one half. Against the coarse grid it stops falling at that grid's own "
            "error."
        ),
        "sia-convergence",
        size=(5.2, 3.8),
    )
    sizes, (slope, factor) = study.sizes, study.fit()
    grids = (max(study.densities), min(study.densities))
    for cells, marker, colour in zip(grids, "os", view.PALETTE, strict=False):
        label = tr("against the {cells} × {cells} grid", cells=cells)
        ax.loglog(sizes, study.errors(cells), marker, color=colour, label=label)
        floor = study.grid_error(cells)
        ax.axhline(floor, color=colour, linestyle=":")
        ax.text(
            sizes[0], 1.1 * floor, tr("{cells} × {cells} grid's error", cells=cells), fontsize=9
        )
    ax.loglog(
        sizes,
        factor * sizes**slope,
        color=view.PALETTE[0],
        label=tr("fit, slope −{slope:.2f}", slope=-slope),
    )
    guide = study.errors(grids[0])[0] * (sizes / sizes[0]) ** -0.5
    ax.loglog(sizes, guide, "--", color=GREY, label=tr("slope −1/2"))
    ax.set(
        xlabel=tr("People N"), ylabel=tr("Error in the shares (root mean square)"), ylim=(None, 0.2)
    )
    ax.legend(frameon=False, fontsize=9, loc="upper right")
    return figure


def three_scales(
    compartments: Model, cases: Mapping[str, tuple[ParticleRun, KineticRun]]
) -> Figure:
    """Individuals, density and compartments from the same start, in one panel for each case."""
    figure, axes = view.new_figure(
        tr(
            "From a start in one corner, individuals and density agree, and the compartments "
            "follow them only roughly. From a small, even start, only the compartments have an "
            "epidemic."
        ),
        "sia-three-scales",
        ncols=len(cases),
        size=(7.0, 3.6),
    )
    for ax, (title, (crowd, density)) in zip(axes, cases.items(), strict=True):
        start = dict(zip(CLASSES, density.fractions[0], strict=True))
        totals = compartments.with_values(**start).simulate(density.times)
        for name, colour in COLOURS.items():
            means = crowd[name].mean(axis=0)
            dots = {"color": colour, "label": tr("{state}, individuals", state=name), **DOTS}
            ax.plot(crowd.times, means, **dots)
            ax.plot(
                density.times, density[name], color=colour, label=tr("{state}, density", state=name)
            )
            ax.plot(
                totals.times,
                totals[name],
                "--",
                color=colour,
                label=tr("{state}, compartments", state=name),
            )
        ax.set(title=title, xlabel=tr("Time (years)"), ylabel=tr("Share of N"), ylim=(-0.03, 1.42))
        ax.set_yticks([0, 0.5, 1])
        keys = [Line2D([], [], color=colour, linewidth=4, label=n) for n, colour in COLOURS.items()]
        keys += [
            Line2D(
                [], [], color=GREY, label=tr("{people} individuals", people=crowd.people), **DOTS
            ),
            Line2D([], [], color=GREY, label=tr("density")),
            Line2D([], [], color=GREY, linestyle="--", label=tr("compartments")),
        ]
        ax.legend(
            handles=keys, ncols=2, loc="upper center", frameon=False, fontsize=9, labelspacing=0.2
        )
    return figure
