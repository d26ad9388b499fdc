/* A primal simplex for the small LPs of the bounds method; blocks.py describes their form.
 *
 * These LPs have tens of rows, come by the hundred thousand, and differ little from the last
 * one solved at the same state. So this keeps a dense basis inverse, starts from any given
 * basis, and prices each block's columns straight from its pool. Nothing here is trusted:
 * the caller recomputes every bound from the point returned, and uses HiGHS on a failure.
 */
#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#define MAX_WIDTH 32
#define ZERO 1e-14
#define FEASIBILITY 1e-12
#define OPTIMALITY 1e-11
#define PIVOT 1e-8
#define RESIDUAL 1e-9
#define PENALTY 1e3

/* A column is its block in the high half and its position in the low; block 0 is the fixed part. */
typedef int64_t Column;
#define COLUMN(block, position) ((Column)(block) << 32 | (position))
#define BLOCK(column) ((int)((column) >> 32))
#define POSITION(column) ((int)((column) & 0x7fffffff))
#define NONE ((Column)-1)

typedef struct {
    int m, n_fixed, n_free, n_blocks, width;
    const double *fixed, *cost, *scales, *rhs;
    const int32_t *rows;
    const Py_buffer *pools;
    Column *basis;
    double *inverse; /* by columns */
    double *x, *duals, *direction, *scratch;
} LP;

static int pool_size(const LP *lp, int block) {
    return (int)(lp->pools[block].len / (Py_ssize_t)(sizeof(double) * lp->width));
}

static const double *pool_entry(const LP *lp, Column column) {
    return (const double *)lp->pools[BLOCK(column) - 1].buf + POSITION(column) * lp->width;
}

static int exists(const LP *lp, Column column) {
    if (column < 0 || BLOCK(column) > lp->n_blocks) return 0;
    return POSITION(column) < (BLOCK(column) ? pool_size(lp, BLOCK(column) - 1) : lp->n_fixed);
}

static int is_free(const LP *lp, Column column) { return column >= 0 && column < lp->n_free; }

static void add_multiple(int n, double *to, double factor, const double *from) {
    for (int i = 0; i < n; i++) to[i] += factor * from[i];
}

static double dot(int n, const double *a, const double *b) {
    double sum = 0;
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

/* Writes a column into scratch, with its cost after its m entries. */
static void expand(const LP *lp, Column column) {
    if (!BLOCK(column)) {
        memcpy(lp->scratch, lp->fixed + column * lp->m, lp->m * sizeof(double));
        lp->scratch[lp->m] = lp->cost[column];
        return;
    }
    memset(lp->scratch, 0, (lp->m + 1) * sizeof(double));
    const double *entry = pool_entry(lp, column);
    int first = (BLOCK(column) - 1) * lp->width;
    for (int k = 0; k < lp->width; k++)
        lp->scratch[lp->rows[first + k]] += lp->scales[first + k] * entry[k];
}

static void times_inverse(const LP *lp, const double *vector, double *result) {
    memset(result, 0, lp->m * sizeof(double));
    for (int k = 0; k < lp->m; k++)
        if (vector[k] != 0) add_multiple(lp->m, result, vector[k], lp->inverse + k * lp->m);
}

/* Brings in at `row` the column whose direction has just been computed. */
static void pivot(LP *lp, int row, Column column, double reduced_cost) {
    for (int k = 0; k < lp->m; k++) {
        double *target = lp->inverse + k * lp->m, factor = target[row] / lp->direction[row];
        if (fabs(factor) < ZERO) {
            target[row] = 0;
            continue;
        }
        add_multiple(lp->m, target, -factor, lp->direction);
        target[row] = factor;
        lp->duals[k] += reduced_cost * factor;
    }
    double step = lp->x[row] / lp->direction[row];
    add_multiple(lp->m, lp->x, -step, lp->direction);
    lp->x[row] = step;
    lp->basis[row] = column;
}

/* Inverts a basis by pivoting its columns in. Returns 0 if they are no basis. */
static int start_from(LP *lp, const Column *columns) {
    memset(lp->inverse, 0, (size_t)lp->m * lp->m * sizeof(double));
    for (int i = 0; i < lp->m; i++) {
        lp->inverse[i * lp->m + i] = 1;
        lp->x[i] = lp->rhs[i];
        lp->duals[i] = 0;
        lp->basis[i] = NONE;
    }
    /* The sparse block columns go first, to keep the inverse sparse for longer. */
    for (int pass = 0; pass < 2; pass++)
        for (int j = 0; j < lp->m; j++) {
            if (!exists(lp, columns[j])) return 0;
            if ((BLOCK(columns[j]) == 0) != pass) continue;
            expand(lp, columns[j]);
            times_inverse(lp, lp->scratch, lp->direction);
            int row = -1;
            double largest = PIVOT;
            for (int i = 0; i < lp->m; i++)
                if (lp->basis[i] == NONE && fabs(lp->direction[i]) > largest)
                    largest = fabs(lp->direction[row = i]);
            if (row < 0) return 0;
            pivot(lp, row, columns[j], lp->scratch[lp->m] - dot(lp->m, lp->duals, lp->scratch));
        }
    return 1;
}

/* One costly artificial column lifts every negative variable, so any basis can be a start. */
static void make_feasible(LP *lp) {
    int worst = -1;
    double reduced_cost = PENALTY;
    for (int i = 0; i < lp->m; i++) {
        int is_negative = lp->x[i] < -FEASIBILITY && !is_free(lp, lp->basis[i]);
        lp->direction[i] = -is_negative;
        if (!is_negative) continue;
        expand(lp, lp->basis[i]);
        reduced_cost += lp->scratch[lp->m];
        if (worst < 0 || lp->x[i] < lp->x[worst]) worst = i;
    }
    if (worst >= 0) pivot(lp, worst, NONE, reduced_cost);
}

/* The column of least reduced cost, or NONE at an optimum. */
static Column entering(const LP *lp, double *least) {
    Column best = NONE;
    *least = -OPTIMALITY;
    for (int j = lp->n_free; j < lp->n_fixed; j++) {
        double reduced = lp->cost[j] - dot(lp->m, lp->duals, lp->fixed + j * lp->m);
        if (reduced < *least) *least = reduced, best = j;
    }
    for (int block = 0; block < lp->n_blocks; block++) {
        double prices[MAX_WIDTH], size = 0;
        for (int k = 0, at = block * lp->width; k < lp->width; k++, at++) {
            prices[k] = -lp->duals[lp->rows[at]] * lp->scales[at];
            size += fabs(prices[k]);
        }
        if (size < ZERO) continue; /* A move that the duals do not use. */
        const double *entry = lp->pools[block].buf;
        for (int j = 0, n = pool_size(lp, block); j < n; j++, entry += lp->width) {
            double reduced = dot(lp->width, prices, entry);
            if (reduced < *least) *least = reduced, best = COLUMN(block + 1, j);
        }
    }
    return best;
}

/* Harris's ratio test: of the rows that block at about the same step, the largest pivot. */
static int leaving(const LP *lp) {
    double step = INFINITY, largest = PIVOT;
    int row = -1;
    for (int i = 0; i < lp->m; i++)
        if (lp->direction[i] > PIVOT && !is_free(lp, lp->basis[i])) {
            double ratio = ((lp->x[i] > 0 ? lp->x[i] : 0) + FEASIBILITY) / lp->direction[i];
            if (ratio < step) step = ratio;
        }
    for (int i = 0; i < lp->m; i++)
        if (lp->direction[i] > largest && !is_free(lp, lp->basis[i]) &&
            lp->x[i] <= step * lp->direction[i])
            largest = lp->direction[row = i];
    return row;
}

static int optimise(LP *lp) {
    make_feasible(lp);
    for (int pivots = 0; pivots < 40 * lp->m + 200; pivots++) {
        double reduced_cost;
        Column column = entering(lp, &reduced_cost);
        if (column == NONE) return 1;
        expand(lp, column);
        times_inverse(lp, lp->scratch, lp->direction);
        int row = leaving(lp);
        if (row < 0) return 0;
        if (lp->x[row] < 0) lp->x[row] = 0;
        pivot(lp, row, column, reduced_cost);
    }
    return 0;
}

/* Writes the fixed variables, the duals and the mixtures. Returns 0 unless they solve the LP. */
static int report(const LP *lp, double *answer) {
    double *duals = answer + lp->n_fixed, *mixtures = duals + lp->m, *missing = lp->direction;
    double gap = -dot(lp->m, lp->duals, lp->rhs);
    memset(answer, 0, (lp->n_fixed + lp->m + lp->n_blocks * lp->width) * sizeof(double));
    memcpy(duals, lp->duals, lp->m * sizeof(double));
    memcpy(missing, lp->rhs, lp->m * sizeof(double));
    for (int i = 0; i < lp->m; i++) {
        Column column = lp->basis[i];
        if (column == NONE || (lp->x[i] <= 0 && !is_free(lp, column))) continue;
        expand(lp, column);
        add_multiple(lp->m, missing, -lp->x[i], lp->scratch);
        gap += lp->x[i] * lp->scratch[lp->m];
        if (BLOCK(column))
            add_multiple(lp->width, mixtures + (BLOCK(column) - 1) * lp->width, lp->x[i],
                         pool_entry(lp, column));
        else
            answer[column] = lp->x[i];
    }
    return dot(lp->m, missing, missing) + gap * gap < RESIDUAL * RESIDUAL;
}

enum { FIXED, COST, ROWS, SCALES, RHS, BASIS, ANSWER, N_ARRAYS };

static int sizes_agree(const LP *lp, const Py_buffer *arrays) {
    Py_ssize_t cells = (Py_ssize_t)lp->n_blocks * lp->width;
    if (lp->width < 1 || lp->width > MAX_WIDTH || lp->n_free > lp->n_fixed || lp->n_free < 0 ||
        arrays[FIXED].len != arrays[COST].len * lp->m || arrays[ROWS].len != 4 * cells ||
        arrays[SCALES].len != 8 * cells || arrays[BASIS].len != arrays[RHS].len ||
        arrays[ANSWER].len != 8 * (lp->n_fixed + lp->m + cells))
        return 0;
    for (Py_ssize_t i = 0; i < cells; i++)
        if (lp->rows[i] < 0 || lp->rows[i] > lp->m) return 0;
    return 1;
}

static PyObject *run(LP *lp, Py_buffer *arrays) {
    if (!sizes_agree(lp, arrays))
        return PyErr_Format(PyExc_ValueError, "the arrays do not form a block LP");
    size_t m = lp->m;
    double *memory = malloc((m * m + 5 * m + 2) * sizeof(double));
    if (!memory) return PyErr_NoMemory();
    lp->inverse = memory;
    lp->x = memory + m * m;
    lp->direction = lp->x + m;
    lp->duals = lp->direction + m;
    lp->scratch = lp->duals + m + 1;
    lp->basis = (Column *)(lp->scratch + m + 1);
    lp->duals[m] = -1; /* Row m is the cost. */
    /* If rounding has built up, inverting the last basis afresh usually clears it. */
    int solved = 0;
    for (int round = 0; round < 3 && !solved && start_from(lp, arrays[BASIS].buf); round++) {
        solved = optimise(lp) && report(lp, arrays[ANSWER].buf);
        memcpy(arrays[BASIS].buf, lp->basis, m * sizeof(Column));
    }
    free(memory);
    return PyBool_FromLong(solved);
}

static PyObject *solve(PyObject *module, PyObject *arguments) {
    Py_buffer a[N_ARRAYS];
    PyObject *pool_list, *result = NULL;
    LP lp;
    if (!PyArg_ParseTuple(arguments, "y*y*iy*y*iO!y*w*w*", a + FIXED, a + COST, &lp.n_free,
                          a + ROWS, a + SCALES, &lp.width, &PyList_Type, &pool_list, a + RHS,
                          a + BASIS, a + ANSWER))
        return NULL;
    lp.m = (int)(a[RHS].len / 8), lp.n_fixed = (int)(a[COST].len / 8);
    lp.n_blocks = (int)PyList_Size(pool_list);
    lp.fixed = a[FIXED].buf, lp.cost = a[COST].buf, lp.rhs = a[RHS].buf;
    lp.rows = a[ROWS].buf, lp.scales = a[SCALES].buf;
    Py_buffer *pools = malloc((lp.n_blocks + 1) * sizeof(Py_buffer));
    int held = 0;
    while (pools && held < lp.n_blocks &&
           PyObject_GetBuffer(PyList_GetItem(pool_list, held), pools + held, PyBUF_SIMPLE) == 0)
        held++;
    lp.pools = pools;
    if (!pools) PyErr_NoMemory();
    else if (held == lp.n_blocks) result = run(&lp, a);
    while (held) PyBuffer_Release(pools + --held);
    for (int i = 0; i < N_ARRAYS; i++) PyBuffer_Release(a + i);
    free(pools);
    return result;
}

static PyMethodDef methods[] = {{"solve", solve, METH_VARARGS, "Solve a block LP."}, {NULL}};
static struct PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_simplex", NULL, 0, methods};

PyMODINIT_FUNC PyInit__simplex(void) { return PyModule_Create(&definition); }
