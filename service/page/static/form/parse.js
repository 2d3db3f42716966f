// What was typed into a field, as the value that a request takes.

const words = (text) => text.split(/[\s,[\]()]+/).filter(Boolean);

function number(word) {
  const value = Number(word.replace(/°$/, ""));
  if (!Number.isFinite(value)) throw new Error(`“${word}” is not a number.`);
  return value;
}

function json(text) {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`This is not JSON: ${error.message}.`);
  }
}

// Rows are parted by semicolons or new lines. The service reads words such as 1+2j itself.
function list(text, { items = {}, prefixItems }) {
  if (/^(\{|\[\s*[[{"])/.test(text)) return json(text);
  const isNumeric = prefixItems || ["number", "integer"].includes(items.type);
  const item = (word) => (isNumeric || Number.isFinite(Number(word)) ? number(word) : word);
  const rows = text
    .split(/[;\n]/)
    .map((row) => words(row).map(item))
    .filter((row) => row.length);
  const isMatrix = (rows.length > 1 || text.includes(";")) && rows.some((row) => row.length > 1);
  return isMatrix ? rows : rows.flat();
}

export function parse(typed, shape) {
  const text = typed.trim();
  if (!text) return undefined;
  if (shape.enum) return shape.enum.find((value) => String(value) === text);
  if (shape.type === "string") return text;
  if (shape.type === "object") return json(text);
  const plain = text.replaceAll("−", "-");
  return shape.type === "array" ? list(plain, shape) : number(plain);
}
