// The text of the files in templates/, embedded at build time.
#pragma once

extern const char template_kernel_abi[], template_operations[], template_chunked[],
    template_lanes[], template_stream[], template_product[], template_contract[], template_folded[],
    template_trilinear[], template_sparse[], template_pointwise[];
