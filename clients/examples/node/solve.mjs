// Uploads a complex, solves on it, and prints x. Needs Node 18.
const url = process.env.HECS_URL || "http://127.0.0.1:8437";
const key = process.env.HECS_API_KEY;

async function post(path, body) {
  const response = await fetch(url + path, {
    method: "POST",
    headers: key ? { Authorization: `Bearer ${key}` } : {},
    body: JSON.stringify(body),
  });
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.detail);
  for (const warning of answer.warnings ?? []) console.warn(`warning: ${warning}`);
  return answer;
}

// Two triangles that share an edge. One is filled, and the other is a hole.
const { id } = await post("/v1/complexes", {
  edges: [[0, 1], [0, 2], [1, 2], [1, 3], [2, 3]],
  triangles: [[0, 1, 2]],
});

const { x, stats } = await post(`/v1/complexes/${id}/solve`, { rhs: [1, 2, 3, 4, 5], tol: 1e-10 });
console.error(`residual ${stats.residual}, iterations ${stats.iterations}`);
console.log(x.join("\n"));
