export function mean(values: Float64Array): number {
  let sum = 0;
  for (let row = 0; row < values.length; row++) sum += values[row]!;
  return sum / values.length;
}

/** The lower median, by Hoare's selection: sorting millions of values would hold the event loop. */
export function median(values: Float64Array): number {
  const items = values.slice();
  const rank = (items.length - 1) >> 1;
  let low = 0;
  let high = items.length - 1;
  while (low < high) {
    const pivot = items[low + Math.floor(Math.random() * (high - low + 1))]!;
    let left = low;
    let right = high;
    while (left <= right) {
      while (items[left]! < pivot) left++;
      while (items[right]! > pivot) right--;
      if (left > right) break;
      const moved = items[left]!;
      items[left++] = items[right]!;
      items[right--] = moved;
    }
    if (right < rank) low = left;
    if (rank < left) high = right;
  }
  return items[rank]!;
}
