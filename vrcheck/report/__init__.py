"""Private: reports and findings, and their terminal, JSON and HTML views."""

from vrcheck.report._finding import Basis as Basis
from vrcheck.report._finding import Cause as Cause
from vrcheck.report._finding import Finding as Finding
from vrcheck.report._finding import Verdict as Verdict
from vrcheck.report._finding import amend as amend
from vrcheck.report._finding import blame as blame
from vrcheck.report._finding import resting_on as resting_on
from vrcheck.report._finding import skipped as skipped
from vrcheck.report._page import Chart as Chart
from vrcheck.report._page import Page as Page
from vrcheck.report._page import Series as Series
from vrcheck.report._page import Table as Table
from vrcheck.report._page import ZMap as ZMap
from vrcheck.report._report import Report as Report
from vrcheck.report._search import Search as Search
from vrcheck.report._study import Study as Study
from vrcheck.report._sweep import Sweep as Sweep
