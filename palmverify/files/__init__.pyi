from .iterates import read_iterates as read_iterates
from .logs import read_log as read_log
from .matrices import read_matrix as read_matrix
from .matrices.images import read_image as read_image
from .ratings import RatingsFile as RatingsFile
from .ratings import read_ratings as read_ratings
from .tables.text import TextOptions as TextOptions
