// A reply's points and candidates come as columns. This gives an object for each row.

export const rowsOf = (columns) =>
  (columns.detection ?? columns.block ?? []).map((_, row) =>
    Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[row]])),
  );
