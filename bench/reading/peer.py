"""Times one call of a library's CSV reader, with its defaults. Usage: peer.py LIBRARY PATH"""

import importlib
import json
import sys
import time

library, path = sys.argv[1:]
read_csv = importlib.import_module(library).read_csv
processor, clock = time.process_time(), time.perf_counter()
rows, columns = read_csv(path).shape
times = {"cpu": time.process_time() - processor, "seconds": time.perf_counter() - clock}
print(json.dumps({**times, "rows": rows, "columns": columns}))
