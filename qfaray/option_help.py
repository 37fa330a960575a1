"""What each option of a fit means, for --help and for help(). It imports nothing heavy.

The options that say how screens are read are in `screens/flags.py`.
"""

OPTION_HELP = {
    "priors": "A TOML file that changes the paper's priors.",
    "p": "Prior probability that an ORF interacts (default 0.05), or 'learn' to sample it.",
    "measure": "What is compared: fitness (MDR x MDP, the default), K, r, MDR or MDP; or, for "
    "an IHM, an MHM or a baseline of curves, the area under them, which is the MHM's default.",
    "plate_effects": "Model each plate's effect on growth, its inoculum and the positions on it.",
    "failed_spots": "Set empty spots aside, and allow for strains that are sick in the control.",
    "chains": "Chains, started apart (default 4).",
    "seed": "The same seed gives the same draws (default 0).",
    "warmup": "Sweeps that adapt and are not kept.",
    "thin": "Sweeps from one kept draw to the next.",
    "draws": "End with exactly this many draws a chain, not when the thresholds are met.",
    "max_r_hat": "Threshold: R-hat of every global (default 1.01).",
    "min_ess": "Threshold: bulk ESS of every global (default 400).",
    "max_mcse": "Threshold: error of 99% of the ORFs' probabilities (default 0.05).",
    "max_draws": "Cap: give up at this many draws a chain (default 10000).",
    "max_minutes": "Cap: checkpoint and end after this long.",
    "keep_going": "Sample on to the cap although the chains are stuck.",
    "shards": "Split the ORFs among this many actors. By default the free CPUs decide.",
    "address": "Use this Ray cluster, not a private Ray.",
    "in_process": "Run without Ray, with the same draws.",
    "progress": "Show speed and time left.",
    "detach": "Leave the work to the cluster, and return once it has begun.",
    "background": "Sample in another process, and return a BackgroundFit once it has begun.",
    "by": "Split one set of files into screens by this column, such as treatment.",
    "control": "With by: the control's value in that column. Several values are pooled.",
    "query": "With by: a value to fit as a query. By default, each of the others is one.",
    "model": "jhm, ihm, two-stage or mhm, in place of the model that suits the data.",
    "settings": "Repeat the analysis that wrote this file. Further options override it.",
    "serve": "Show the analysis in a live page on this machine while it runs.",
    "port": "With serve: the page's port (default 8642). 0 takes any free port.",
    "fdr": "Call hits up to this expected false discovery rate, not above a probability of 0.5.",
    "min_effect": "Rank and call by the probability that K or r (in an IHM or MHM, the measure) "
    "changes more than this many times, up or down.",
    "reference": "Measure effects against this strain, such as the wild type, and not against "
    "the typical strain.",
    "contrast": "Compare condition A with condition B, as in 5-FC:SD. It needs the MHM.",
    "linked_to": "Call no hits near this gene, such as the query mutation or a marker. It needs "
    "SGD's features table among the gene names.",
    "linked_kb": "How many kilobases to either side count as near (default 50).",
    "annotation": "Add enrichment: a GAF, SGD's slim mapping, a GMT or qfa's gene sets.",
    "ontology": "An OBO file: genes inherit terms' ancestors.",
}
