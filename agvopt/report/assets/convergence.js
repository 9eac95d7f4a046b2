// The best that the search had found after each number of evaluations.

function drawConvergence() {
  const {evaluations, best, hypervolume_share: share} = data.convergence;
  const series = Object.entries(best).map(([name, values]) => [quantities[name], values]);
  if (share) series.unshift([{label: "Hypervolume", unit: "% of final", scale: 100}, share]);
  const boxes = series.map(() => html("figure"));
  byId("convergence").replaceChildren(...boxes);
  series.forEach(([quantity, values], index) => {
    const across = {span: [0, evaluations.at(-1)], title: "Evaluations"};
    const chart = new Chart(
      boxes[index],
      `${quantity.label} as the search went on`,
      200,
      across,
      axisOf(quantity, values),
    );
    chart.line(evaluations, values, NAVY);
    chart.mark(evaluations.at(-1), values.at(-1), "circle", {fill: NAVY});
  });
}

if (data.convergence) responsive(drawConvergence);
