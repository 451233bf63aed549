# Uploads a complex, solves on it, and prints x. Needs the packages curl, jsonlite and Matrix.
url <- Sys.getenv("HECS_URL", "http://127.0.0.1:8437")
key <- Sys.getenv("HECS_API_KEY")

post <- function(path, body) {
  # toJSON keeps four decimals unless told otherwise.
  json <- jsonlite::toJSON(body, auto_unbox = TRUE, digits = I(17))
  handle <- curl::new_handle(copypostfields = json)
  if (nzchar(key)) curl::handle_setheaders(handle, Authorization = paste("Bearer", key))
  response <- curl::curl_fetch_memory(paste0(url, path), handle)
  answer <- jsonlite::fromJSON(rawToChar(response$content))
  if (response$status_code >= 400) stop(answer$detail, call. = FALSE)
  for (text in answer$warnings) warning(text, call. = FALSE)
  answer
}

# R counts from 1, and base = 1 says so. I() keeps a vector of one entry a list.
triplets <- function(matrix) {
  entries <- Matrix::mat2triplet(matrix)
  list(shape = dim(matrix), row = I(entries$i), col = I(entries$j), data = I(entries$x), base = 1)
}

# Two triangles that share an edge. One is filled, and the other is a hole.
B1 <- Matrix::sparseMatrix(
  i = c(1, 2, 1, 3, 2, 3, 2, 4, 3, 4), j = rep(1:5, each = 2), x = rep(c(-1, 1), 5)
)
B2 <- Matrix::sparseMatrix(i = 1:3, j = c(1, 1, 1), x = c(1, -1, 1), dims = c(5, 1))
id <- post("/v1/complexes", list(B1 = triplets(B1), B2 = triplets(B2)))$id

solved <- post(paste0("/v1/complexes/", id, "/solve"), list(rhs = I(1:5), tol = 1e-10))
message("residual ", solved$stats$residual, ", iterations ", solved$stats$iterations)
cat(sprintf("%.17g\n", solved$x), sep = "")
