// Shows the frame that a slider points to, and plays the frames in turn.
// book/tools/sliders.py writes the markup.
const FRAME_MILLISECONDS = 800;
const playing = new Map();

function showFrame(slider) {
  const position = slider.valueAsNumber;
  const value = slider.dataset.values.split("\n")[position];
  slider.setAttribute("aria-valuetext", value);
  slider.parentElement.querySelector("output").textContent = value;
  slider
    .closest("figure")
    .querySelectorAll(".slider-frame")
    .forEach((frame, index) => frame.classList.toggle("shown", index === position));
}

function stopFrames(slider) {
  clearInterval(playing.get(slider));
  playing.delete(slider);
  slider.parentElement.querySelector("button").textContent = "Play";
}

function playFrames(slider) {
  const advance = () => {
    slider.stepUp();
    showFrame(slider);
    if (slider.value === slider.max) stopFrames(slider);
  };
  slider.value = 0;
  showFrame(slider);
  playing.set(slider, setInterval(advance, FRAME_MILLISECONDS));
  slider.parentElement.querySelector("button").textContent = "Stop";
}

document.addEventListener("input", ({ target }) => {
  if (!target.matches(".slider input")) return;
  stopFrames(target);
  showFrame(target);
});

document.addEventListener("click", ({ target }) => {
  if (!target.matches(".slider button")) return;
  const slider = target.parentElement.querySelector("input");
  (playing.has(slider) ? stopFrames : playFrames)(slider);
});
