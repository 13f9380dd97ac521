// Requests to the server. Paths are relative, so the explorer works below any prefix.

export async function request(path, { method, body } = {}) {
  const isJson = body !== undefined && !(body instanceof FormData);
  const response = await fetch(path, {
    method: method ?? (body === undefined ? "GET" : "POST"),
    body: isJson ? JSON.stringify(body) : body,
    headers: isJson ? { "Content-Type": "application/json" } : {},
  }).catch(() => {
    throw new Error("The server does not answer.");
  });
  if (response.status === 401) location.assign("signin");
  if (response.ok) return response;
  const problem = await response.json().catch(() => ({}));
  throw new Error(problem.detail ?? `${response.status} ${response.statusText}`);
}

export const ask = async (path, body) => (await request(`v1/${path}`, { body })).json();
export const sql = (run, text, ...parameters) => ask(`runs/${run.run_id}/query`, { sql: text, parameters });
export const quote = (name) => `"${name.replaceAll('"', '""')}"`;

/** Runs `work` one call at a time; of the calls that come meanwhile, only the last is made. */
export function latestOnly(work, errorBox) {
  let busy = false;
  let again = false;
  return async () => {
    again = true;
    if (busy) return;
    busy = true;
    while (again) {
      again = false;
      try {
        await work();
        errorBox.textContent = "";
      } catch (error) {
        errorBox.textContent = error.message;
      }
    }
    busy = false;
  };
}

/** Calls `work` every second, for as long as `node` is on the page. */
export async function keepFresh(node, work) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, 1000));
    if (!node.isConnected) return;
    if (!document.hidden) await work();
  }
}
