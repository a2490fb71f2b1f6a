// Shows the frame that a slider points to. book/tools/sliders.py writes the markup.
document.addEventListener("input", ({ target }) => {
  if (!target.matches(".slider input")) return;
  const position = target.valueAsNumber;
  const value = target.dataset.values.split("\n")[position];
  target.setAttribute("aria-valuetext", value);
  target.parentElement.querySelector("output").textContent = value;
  target
    .closest("figure")
    .querySelectorAll(".slider-frame")
    .forEach((frame, index) => frame.classList.toggle("shown", index === position));
});
