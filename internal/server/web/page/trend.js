// Remembers the last minute of the results on show, and draws it.

const span = 60_000;
const firstSpan = 8000; // a page just opened stretches what it has
const longestStep = 3500; // between two samples that a line may join
const width = 120, height = 28, margin = 3;

const histories = new Map();
const opened = Date.now();

// record notes each mapping's result. No result, or one that is not finite, is a gap.
export function record(mappings, now) {
  for (const { name, value } of mappings) {
    if (!histories.has(name)) histories.set(name, []);
    histories.get(name).push({ time: now, value: Number(value) });
  }
  for (const [name, samples] of histories) {
    while (samples.length > 0 && samples[0].time < now - span) samples.shift();
    if (samples.length === 0) histories.delete(name);
  }
}

// outline returns a mapping's trend as SVG path data: the line, and a dot at
// its tip while there is a result.
export function outline(name, now) {
  const samples = histories.get(name) ?? [];
  const values = samples.map((sample) => sample.value).filter(Number.isFinite);
  const low = Math.min(...values), high = Math.max(...values);
  const shown = Math.min(span, Math.max(firstSpan, now - opened));
  let line = '', tip = '';
  let previous = -Infinity;
  for (const { time, value } of samples) {
    if (!Number.isFinite(value)) {
      previous = -Infinity;
      tip = '';
      continue;
    }
    // Halves, because the whole range of an LREAL is more than a number holds.
    const level = (value / 2 - low / 2) / (high / 2 - low / 2);
    const x = width - margin - ((now - time) / shown) * (width - 2 * margin);
    const y = height - margin - (Number.isFinite(level) ? level : 0.5) * (height - 2 * margin);
    const point = `${x.toFixed(1)} ${y.toFixed(1)}`;
    tip = `M${point}h0`;
    line += time - previous > longestStep ? tip : `L${point}`;
    previous = time;
  }
  return { line, tip };
}
