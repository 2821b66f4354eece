"""The lessons. tests/web/test_lessons.py checks what each one says against its scenario."""

from dataclasses import dataclass
from functools import cache

from cbdash.fitting.shipped import shipped_fit
from cbdash.scenario.links import to_link


@dataclass(frozen=True)
class Lesson:
    """A question to predict, the scenario that answers it, and why."""

    title: str
    question: str
    choices: tuple[str, ...]
    answer: int
    explanation: str
    experiment: str
    link: str
    controls: tuple[str, ...]
    pin: str | None = None
    sides: tuple[str, str] | None = None
    """What the pinned run and the live one are called."""


_CONFORMISTS = "traits=1,0,0&spread=0&shape=balanced&steps=40"
_FRIENDS = f"{_CONFORMISTS}&network=small-world&positive=1"


def _forecast_lesson() -> Lesson:
    fit, key = shipped_fit(), ("USA", "E035")
    pair, forecast = fit.pair(key), fit.forecasts["cb_free_next_wave"].score
    return Lesson(
        "Is a good fit a forecast?",
        f"Americans were asked about income equality in {pair.earlier.year} and {pair.later.year}. Of over "
        "100,000 societies we kept the one that best turns the first answers into the second (left, J = "
        f"{pair.predictions['cb_free'].cost:.1f}). On the right it runs on to "
        f"{pair.following and pair.following.year}. Over many questions, how do such forecasts do?",
        (
            "About as well as the fit",
            "Worse than the fit, but better than guessing no change",
            "Worse than guessing no change",
        ),
        2,
        f"Here the forecast has J = {pair.forecasts['cb_free'].cost:.1f}, and no change "
        f"{pair.forecasts['null'].cost:.1f}. One question proves little, but over {forecast.pairs} pairs of "
        f"country and question the forecasts average {forecast.mean_cost:.1f} and no change "
        f"{forecast.null.mean_cost:.1f}. A search that has seen the answer can match almost anything, so a "
        "close match says the model is flexible, not that it is right.",
        "Change the seed: the same kind of society with other people. The Survey page has every pair.",
        to_link(fit.scenario(key, "cb_free", onward=True)),
        ("seed",),
        to_link(fit.scenario(key, "cb_free")),
        ("The fit", "The forecast"),
    )


@cache
def lessons() -> dict[str, Lesson]:
    """The lessons in order, by the name in their links."""
    return {
        "conformists": Lesson(
            "Why conformists never fully agree",
            "A hundred pure conformists trust each other, and start with every opinion from −1 to 1. Where "
            "do they end?",
            ("On one shared opinion", "In a band of similar opinions", "In two opposed camps"),
            1,
            "They gather, and then stop. A neighbour less than 0.4 away seems to agree comparably, and "
            "exerts no pull. Once the pulls that remain cancel out, the differences that nobody can see "
            "stay for good.",
            "Give them nine classes of perception, and the band narrows. With three it widens.",
            _FRIENDS,
            ("classes", "lam"),
        ),
        "radicals": Lesson(
            "When radicalism splits, and when it unites",
            "Now everyone is a fifth radical and otherwise stubborn. They trust each other, and start "
            "evenly spread. What happens?",
            ("Little: they are mostly stubborn", "They meet in the middle", "They split into two extremes"),
            2,
            "A radical hardens whenever it hears opinions like its own, and it always hears itself. So "
            "each agent runs to the end of the side it started on. Stubbornness slows that, but does not "
            "stop it.",
            "Choose the start “all on one side”. The same rule now gives complete agreement.",
            "traits=0,0.2,0.8&spread=0&shape=balanced&steps=80&network=small-world&positive=1",
            ("start", "mu"),
        ),
        "distrust": Lesson(
            "What distrust does",
            "Most of these conformists agree with a statement, but four in five of their ties are "
            "distrust. Where does the average opinion go?",
            (
                "It stays with the majority",
                "It fades towards indifference",
                "It swings to strong disagreement",
            ),
            1,
            "An agent reads a distrusted neighbour's opinion reversed. So the majority's own view comes "
            "back to each member as opposition, and pulls it down, until the average is near zero and "
            "there is nothing left to oppose.",
            "Slide the share of trust up to 1, and the majority keeps its side.",
            "traits=1,0,0&spread=0&shape=agreeing&steps=40&network=small-world&positive=0.2",
            ("positive",),
        ),
        "networks": Lesson(
            "Does the network matter?",
            "The same trusting conformists, twice. On the left everyone hears everyone; on the right each "
            "hears two neighbours on a ring. Which ends closer together?",
            ("The complete network", "The ring", "They end alike"),
            0,
            "On a ring an agent is content once its two neighbours seem comparable, and small unseen "
            "differences add up along the way round. When all hear all, no two can stay far apart without "
            "feeling it.",
            "Give the ring more neighbours, and watch it close up.",
            f"{_CONFORMISTS}&network=ring&positive=1",
            ("degree",),
            f"{_CONFORMISTS}&network=complete&positive=1",
            ("Complete network", "Ring"),
        ),
        "perception": Lesson(
            "Coarse classes against exact averages",
            "One start and one network, under two rules. On the left, Friedkin-Johnsen agents average "
            "their neighbours exactly. On the right they see only five classes. Which reaches a single "
            "opinion?",
            ("Both", "Only Friedkin-Johnsen", "Neither"),
            1,
            "Exact averaging removes any difference, however small, so it ends in a point. Real societies "
            "almost never do. Coarse perception gives lasting variety without anyone having to be stubborn.",
            "Try Hegselmann-Krause on the right. With a confidence of 0.2 it keeps variety too, by "
            "ignoring distant views.",
            _FRIENDS,
            ("model", "confidence"),
            f"{_FRIENDS}&model=fj",
            ("Friedkin-Johnsen", "The chosen model"),
        ),
        "forecasts": _forecast_lesson(),
    }
