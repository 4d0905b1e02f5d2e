"""A paper's proofs as a check: one result for each step, and one for each theorem."""

import asyncio
from collections.abc import Sequence
from dataclasses import dataclass

from verify.algebra import library
from verify.algebra.steps import Paper
from verify.results import Result
from verify.running.context import Check, Context


@dataclass(frozen=True)
class PaperCheck:
    """One of the built-in papers, which is read only when it is run."""

    name: str

    @property
    def id(self) -> str:
        return f"algebra/{self.name}"

    def parts(self) -> list[str]:
        return library.part_names(self.name)

    async def run(self, context: Context) -> Sequence[Result]:
        return await ProofCheck(library.load(self.name)).run(context)


@dataclass(frozen=True)
class ProofCheck:
    paper: Paper

    @property
    def id(self) -> str:
        return self.paper.id

    def parts(self) -> list[str]:
        ids = [*(theorem.id for theorem in self.paper.theorems), *(step.id for step in self.paper.steps)]
        return [each.split("/")[2] for each in ids]

    async def run(self, context: Context) -> Sequence[Result]:
        from verify.algebra import graph, judging

        paper = self.paper
        links = graph.dependencies(paper)
        theorems = [theorem for theorem in paper.theorems if context.wants(theorem.id)]
        needed = {node for theorem in theorems for node in graph.beneath(links, theorem.id)}
        chosen = [
            judging.step_result(context, paper, theorem, step)
            for theorem in paper.theorems
            for step in theorem.steps
            if step.id in needed or context.wants(step.id)
        ]
        found = {result.id: result for result in await asyncio.gather(*chosen)}
        results = []
        for theorem in paper.theorems:
            if context.wants(theorem.id):
                results.append(await judging.theorem_result(context, paper, theorem, links, found))
            results += [found[step.id] for step in theorem.steps if step.id in found]
        return results


def checks() -> list[Check]:
    return [PaperCheck(name) for name in library.PAPERS]
