// Park and Miller's generator, so that an example or a layout is the same every time.
export function generator() {
  let state = 20240127;
  return () => (state = (state * 48271) % 2147483647) / 2147483647;
}
