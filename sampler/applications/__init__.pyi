from . import labeling as labeling
from . import paging as paging
from . import welfare as welfare
