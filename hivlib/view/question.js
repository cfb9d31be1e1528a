// Marks the questions of a page. A choice is marked as the number of its place in the list.

// A reply may be a fraction, a percentage, or a number with its unit.
function meanings(reply, answer) {
  const [, number, rest] = reply.match(/^(.*\d|)(.*)$/s);
  const [top, bottom = "1", ...more] = number.split("/");
  const scales = /^\s*(thousand|million|billion|ribu|juta|miliar)\b/i.test(rest);
  if (more.length || scales || !/^[\p{L}\s%./]*$/u.test(rest)) return [];
  const found = readings(top).flatMap((x) => readings(bottom).map((y) => x / y));
  if (!/%|per ?cent|persen/i.test(rest)) return found;
  // An answer above 1 is no share, so it may itself be a number of per cent.
  return found.flatMap((x) => (Math.abs(answer) > 1 ? [x / 100, x] : [x / 100]));
}

function mark(form) {
  const reply = new FormData(form).get("reply");
  const [answer, margin] = [Number(form.dataset.answer), Number(form.dataset.margin)];
  const numbers = meanings(reply ?? "", answer);
  // The last term forgives the rounding in an answer that the cell computed.
  const isNear = (number) => Math.abs(number - answer) <= margin + 1e-9 * Math.abs(answer);
  let [verdict, message] = ["wrong", tr("✗ That is not right. Read the hint and try again.")];
  if (numbers.some(isNear)) [verdict, message] = ["right", tr("✓ That is right.")];
  else if (reply === null) [verdict, message] = ["", tr("Choose an answer first.")];
  else if (!numbers.length) [verdict, message] = ["", tr("Type a number, such as 0.75 or 0,75.")];
  showMark(form, verdict, message);
}

function showMark(form, verdict, message) {
  form.dataset.verdict = verdict;
  form.querySelector("[role=status]").textContent = message;
  form.querySelector(".hq-hint").hidden = verdict !== "wrong";
}

// The button is hidden until now, since it does nothing without this script.
const WAITING = `.hivlib-question[data-language=${LANGUAGE}]:not([data-verdict])`;
for (const form of document.querySelectorAll(WAITING)) {
  form.dataset.verdict = "";
  form.querySelector("button").hidden = false;
  form.addEventListener("input", () => showMark(form, "", ""));
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    mark(form);
  });
}
