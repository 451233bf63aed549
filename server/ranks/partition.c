#include "server/ranks/partition.h"

#include "hecs_support.h"
#include "server/ranks/console.h"
#include "server/ranks/spread.h"

/* With fewer vertices a rank there is nothing to gain, and PT-Scotch needs some on every rank. */
enum { FEWEST_TO_PARTITION = 16 };

static PetscErrorCode keep_order(PetscLayout share, PetscInt *places, PetscLayout *layout)
{
    for (PetscInt row = 0; row < share->n; row++) {
        places[row] = share->rstart + row;
    }
    *layout = NULL;
    return PetscLayoutReference(share, layout);
}

/* The matrix of the graph, with each vertex's degree on its diagonal. */
static PetscErrorCode make_graph(const stored *file, PetscLayout share, const PetscInt *places,
                                 PetscLayout layout, Mat *graph)
{
    PetscLayout edges;
    face_lists lists;
    PetscInt *ends = NULL;
    Mat incidence;
    PetscCall(stored_layout(file, 1, &edges));
    PetscCall(stored_read_faces(file, 1, edges, &lists));
    const PetscInt entries = lists.start[lists.count];
    PetscCall(PetscMalloc1(entries, &ends));
    PetscCall(spread_get(share, entries, lists.face, MPIU_INT, places, ends));
    for (PetscInt edge = 0; edge < lists.count; edge++) {
        PetscCall(
            PetscSortInt(lists.start[edge + 1] - lists.start[edge], ends + lists.start[edge]));
    }
    PetscCall(spread_matrix(edges, layout, lists.start, ends, NULL, &incidence));
    PetscCall(PetscFree(ends));
    PetscCall(face_lists_free(&lists));
    PetscCall(PetscLayoutDestroy(&edges));
    PetscCall(spread_gram(incidence, graph));
    return MatDestroy(&incidence);
}

/* A vertex weighs as much as it and its half of each edge. */
static PetscErrorCode weigh_vertices(Mat graph, PetscInt count, PetscInt **weights)
{
    Vec degrees;
    const double *degree = NULL;
    PetscCall(MatCreateVecs(graph, &degrees, NULL));
    PetscCall(MatGetDiagonal(graph, degrees));
    PetscCall(PetscMalloc1(count, weights));
    PetscCall(VecGetArrayRead(degrees, &degree));
    for (PetscInt vertex = 0; vertex < count; vertex++) {
        (*weights)[vertex] = 1 + (PetscInt)(degree[vertex] / 2);
    }
    PetscCall(VecRestoreArrayRead(degrees, &degree));
    return VecDestroy(&degrees);
}

static PetscErrorCode share_out(const stored *file, PetscLayout share, PetscInt *places,
                                PetscLayout *layout)
{
    Mat graph;
    MatPartitioning partitioner;
    PetscInt *weights = NULL;
    IS parts;
    PetscCall(make_graph(file, share, places, *layout, &graph));
    PetscCall(weigh_vertices(graph, share->n, &weights));
    PetscCall(MatPartitioningCreate(PETSC_COMM_WORLD, &partitioner));
    PetscCall(MatPartitioningSetAdjacency(partitioner, graph));
    PetscCall(MatPartitioningSetVertexWeights(partitioner, weights)); /* it frees them */
    PetscCall(MatPartitioningSetFromOptions(partitioner)); /* takes the best that PETSc has */
    PetscCall(MatPartitioningApply(partitioner, &parts));
    PetscCall(MatPartitioningDestroy(&partitioner));
    PetscCall(MatDestroy(&graph));

    PetscLayout one_a_rank;
    const PetscInt *part = NULL;
    PetscCall(PetscLayoutCreateFromSizes(PETSC_COMM_WORLD, 1, rank_count(), 1, &one_a_rank));
    PetscCall(PetscLayoutDestroy(layout));
    PetscCall(ISGetIndices(parts, &part));
    PetscCall(spread_sort(one_a_rank, share->n, part, places, layout));
    PetscCall(ISRestoreIndices(parts, &part));
    PetscCall(ISDestroy(&parts));
    return PetscLayoutDestroy(&one_a_rank);
}

static PetscErrorCode number_own_vertices(Mat graph, PetscLayout layout, PetscInt *numbers)
{
    Mat own;
    IS rows, columns;
    const PetscInt *row = NULL;
    PetscCall(MatGetDiagonalBlock(graph, &own));
    PetscCall(MatGetOrdering(own, MATORDERINGRCM, &rows, &columns));
    PetscCall(ISGetIndices(rows, &row));
    for (PetscInt place = 0; place < layout->n; place++) {
        numbers[row[place]] = layout->rstart + place;
    }
    PetscCall(ISRestoreIndices(rows, &row));
    PetscCall(ISDestroy(&rows));
    return ISDestroy(&columns);
}

static PetscErrorCode order_locally(const stored *file, PetscLayout share, PetscInt *places,
                                    PetscLayout layout)
{
    Mat graph;
    PetscInt *numbers = NULL, *before = NULL;
    PetscCall(make_graph(file, share, places, layout, &graph));
    PetscCall(PetscMalloc2(layout->n, &numbers, share->n, &before));
    PetscCall(layout->n > 0 ? number_own_vertices(graph, layout, numbers) : 0);
    PetscCall(MatDestroy(&graph));
    PetscCall(PetscArraycpy(before, places, share->n));
    PetscCall(spread_get(layout, share->n, before, MPIU_INT, numbers, places));
    return PetscFree2(numbers, before);
}

PetscErrorCode partition_vertices(const stored *file, PetscLayout share, PetscInt *places,
                                  PetscLayout *layout)
{
    PetscCall(keep_order(share, places, layout));
    if (share->N / rank_count() < FEWEST_TO_PARTITION || file->level[1].size == 0) {
        return 0;
    }
    PetscCall(rank_count() > 1 ? share_out(file, share, places, layout) : 0);
    return order_locally(file, share, places, *layout);
}

/* The face is drawn at random, as any rule would heap a hub's simplices on some ranks. */
PetscErrorCode partition_simplices(const face_lists *lists, PetscLayout share, PetscLayout below,
                                   PetscInt *places, PetscLayout *layout)
{
    if (below->N == 0) {
        return keep_order(share, places, layout);
    }
    PetscInt *keys = NULL;
    PetscCall(PetscMalloc1(lists->count, &keys));
    uint64_t seed = (uint64_t)rank_number();
    for (PetscInt simplex = 0; simplex < lists->count; simplex++) {
        const PetscInt first = lists->start[simplex], faces = lists->start[simplex + 1] - first;
        const uint64_t draw = hecs_random_bits(&seed);
        keys[simplex] = faces > 0 ? lists->face[first + (PetscInt)(draw % (uint64_t)faces)]
                                  : (PetscInt)(draw % (uint64_t)below->N);
    }
    PetscCall(spread_sort(below, lists->count, keys, places, layout));
    return PetscFree(keys);
}
