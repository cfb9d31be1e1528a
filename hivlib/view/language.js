// Messages and numbers in the LANGUAGE of this fragment. scripts.py supplies that, and the WORDS.
const MARK = LANGUAGE === "id" ? "," : ".";
const localNumber = (number) => String(number).replace(".", MARK);
// As in Python, a placeholder with no value stays, and only a number gets the decimal mark.
const tr = (text, values = {}) =>
  (WORDS[text] ?? text).replace(/{(\w+)}/g, (place, name) =>
    typeof values[name] === "number" ? localNumber(values[name]) : values[name] ?? place,
  );
