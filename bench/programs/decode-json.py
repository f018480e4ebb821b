import gc
import json
import sys

from orders import Order, report

gc.disable()
report([Order(**fields) for fields in json.load(sys.stdin)])
