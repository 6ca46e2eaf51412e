/** As `promise`, but it rejects if that takes longer. */
export function within(milliseconds, promise) {
  // Made here, so that its stack names the check.
  const late = new Error(`nothing happened in ${milliseconds} ms`);
  let timer;
  const deadline = new Promise((_, reject) => {
    timer = setTimeout(reject, milliseconds, late);
  });
  return Promise.race([promise, deadline]).finally(() => clearTimeout(timer));
}
