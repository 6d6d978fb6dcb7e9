/* Sparse LDL' with pivots in a fixed order. */
#include "aladin_private.h"

/* Takes from column k, spread out in `work`, what the earlier columns contribute to it. */
static void subtract_earlier(const aladin_pattern *pattern, const double *restrict factor, int k,
                             double *restrict work) {
    const aladin_index *start = pattern->column_start, *row = pattern->row;
    const int end = pattern->row_start[k + 1];
    for (int e = pattern->row_start[k]; e < end; e++) {
        const int j = pattern->column[e], first = pattern->place[e], last = start[j + 1];
        const double multiple = factor[first] * factor[start[j]];
        /* Most columns have the rows of the next, and one pass then serves both. */
        if (e + 1 < end && row[start[j] + 1] == j + 1 && start[j + 2] - last + 1 == last - start[j]) {
            const int offset = pattern->place[++e] - first;
            const double next = factor[first + offset] * factor[last];
            for (int p = first; p < last; p++)
                work[row[p]] -= multiple * factor[p] + next * factor[p + offset];
        } else {
            for (int p = first; p < last; p++) work[row[p]] -= multiple * factor[p];
        }
    }
}

int aladin_factor(const aladin_pattern *pattern, double *factor, double *work) {
    const aladin_index *start = pattern->column_start, *row = pattern->row;
    int negatives = 0;
    for (int k = 0; k < pattern->size; k++) {
        const int first = start[k], end = start[k + 1];
        for (int p = first; p < end; p++) work[row[p]] = factor[p];
        subtract_earlier(pattern, factor, k, work);
        double inverse = 1;
        if (!isfinite(work[k])) return -1;
        if (k < pattern->pivots) {
            if (work[k] == 0) return -1;
            negatives += work[k] < 0;
            inverse = 1 / work[k];
        }
        factor[first] = work[k];
        for (int p = first + 1; p < end; p++) factor[p] = work[row[p]] * inverse;
    }
    return negatives;
}

void aladin_forward(const aladin_pattern *pattern, const double *factor, double *side) {
    const aladin_index *start = pattern->column_start, *row = pattern->row;
    for (int k = 0; k < pattern->pivots; k++) {
        const double known = side[k];
        const int end = start[k + 1];
        if (known == 0) continue;
        for (int p = start[k] + 1; p < end; p++) side[row[p]] -= factor[p] * known;
    }
}

void aladin_backward(const aladin_pattern *pattern, const double *factor, double *side) {
    const aladin_index *start = pattern->column_start, *row = pattern->row;
    for (int k = pattern->pivots - 1; k >= 0; k--) {
        double unknown = side[k] / factor[start[k]];
        const int end = start[k + 1];
        for (int p = start[k] + 1; p < end; p++) unknown -= factor[p] * side[row[p]];
        side[k] = unknown;
    }
}
