"""What every stage needs: errors, progress, options, files, threads, memory and text.

It knows nothing of faces.
"""

from engine.common.arrays import Array, as_array, checked_mask, chunks, slices, unit_length
from engine.common.caches import (
    COMPARISONS,
    COVER_FINDERS,
    DECODED,
    OwnedFolders,
    cache_folder,
    cache_limit,
    mark_used,
)
from engine.common.code_pages import guess_code_page
from engine.common.dask_connection import Connection, DaskWarning, connection, in_background
from engine.common.errors import InputError, cause, described, reading_fault
from engine.common.files import (
    OutputIsInput,
    atomic_write,
    checked_suffix,
    csv_text,
    file_stamp,
    free_path,
    make_folder,
    make_private_folder,
    portable_name,
    require_spared,
    require_writable,
    require_writable_folder,
    try_writing,
    user_path,
    write_bytes,
    write_csv,
    writing_to,
)
from engine.common.memory import (
    allocate,
    concatenated,
    free_memory,
    is_large,
    mapped_anew,
    return_freed_memory,
    row_batches,
    rows_of,
    sync_to_disk,
)
from engine.common.options import (
    Number,
    OneOf,
    Option,
    Options,
    Whole,
    are_all,
    option,
    require_kind,
    shown,
)
from engine.common.progress import (
    Cancelled,
    Progress,
    fixed,
    ignore_progress,
    in_parallel,
    reported,
    stage,
)
from engine.common.text import (
    composed,
    counted,
    folded,
    natural_key,
    one_line,
    plain,
    plural,
    prepare_streams,
    printable,
    some,
)
from engine.common.threads import core_count, limit_cores, serial_blas, thread_pool
from engine.common.version import RELEASE, code_version, require_version
from engine.common.wrappers import (
    LFS_POINTER,
    MAX_FILE_BYTES,
    is_lfs_pointer,
    unwrapped,
    unwrapped_name,
)
