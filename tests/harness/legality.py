"""The scheduler's filters, written plainly on raw objects. It shares no code with the planner."""

from collections import Counter

from kubernetes.utils import parse_quantity

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


class Cluster:
    """Nodes and volumes, for judging pods against."""

    def __init__(self, objects):
        self.nodes = {each["metadata"]["name"]: each for each in of_kind(objects, "Node")}
        volumes = {each["metadata"]["name"]: each for each in of_kind(objects, "PersistentVolume")}
        self._volumes = {
            each["metadata"]["name"]: volumes[each["spec"]["volumeName"]]
            for each in of_kind(objects, "PersistentVolumeClaim")
        }

    def refusal(self, pod, name, others):
        """Why the node would not take the pod, with these pods bound; None if it would."""
        node, spec = self.nodes[name], pod["spec"]
        mates = [each for each in others if each["spec"]["nodeName"] == name]
        used = sum(map(requests_of, [pod, *mates]), Counter(pods=len(mates) + 1))
        offered = node["status"]["allocatable"]
        checks = {
            "cordon": lambda: not node.get("spec", {}).get("unschedulable"),
            "selector": lambda: selects(spec, node),
            "taint": lambda: tolerates(spec, node),
            "room": lambda: all(
                used[each] <= parse_quantity(offered.get(each, 0))
                for each in {"pods", *+requests_of(pod)}
            ),
            "port": lambda: not any(_ports(pod) & _ports(each) for each in mates),
            "volume": lambda: self._reaches_volumes(spec, node),
            "anti-affinity": lambda: (
                not any(
                    self._repels(pod, name, each, each["spec"]["nodeName"])
                    or self._repels(each, each["spec"]["nodeName"], pod, name)
                    for each in others
                )
            ),
            "affinity": lambda: self._has_company(pod, name, others),
            "spread": lambda: all(
                self._is_even(pod, name, others, each) for each in _hard_spreads(spec)
            ),
        }
        return next((rule for rule, holds in checks.items() if not holds()), None)

    def _domain(self, name, term):
        return self.nodes[name]["metadata"]["labels"].get(term["topologyKey"])

    def _is_near(self, name, other, term):
        return self._domain(name, term) is not None and (
            self._domain(name, term) == self._domain(other, term)
        )

    def _reaches_volumes(self, spec, node):
        claims = (each.get("persistentVolumeClaim") for each in spec.get("volumes", []))
        volumes = (self._volumes[each["claimName"]] for each in claims if each)
        return all(_meets(each["spec"]["nodeAffinity"]["required"], node) for each in volumes)

    def _repels(self, pod, name, other, other_name):
        return any(
            _is_selected(other, term, pod) and self._is_near(name, other_name, term)
            for term in _required(pod["spec"], "podAntiAffinity") or []
        )

    def _has_company(self, pod, name, others):
        terms = _required(pod["spec"], "podAffinity") or []
        if any(self._domain(name, term) is None for term in terms):
            return False
        company = [each for each in others if all(_is_selected(each, t, pod) for t in terms)]
        if not company and all(_is_selected(pod, term, pod) for term in terms):
            return True
        return all(
            any(self._is_near(name, each["spec"]["nodeName"], term) for each in company)
            for term in terms
        )

    def _is_even(self, pod, name, others, constraint):
        spec = pod["spec"]
        counted = {
            each
            for each, node in self.nodes.items()
            if all(self._domain(each, other) is not None for other in _hard_spreads(spec))
            and (constraint.get("nodeAffinityPolicy") == "Ignore" or selects(spec, node))
            and (constraint.get("nodeTaintsPolicy") != "Honor" or tolerates(spec, node))
        }
        if name not in counted:
            return False
        counts = {self._domain(each, constraint): 0 for each in counted}
        for each in others:
            if each["spec"]["nodeName"] in counted and _is_selected(each, constraint, pod):
                counts[self._domain(each["spec"]["nodeName"], constraint)] += 1
        least = min(counts.values()) if len(counts) >= constraint.get("minDomains", 1) else 0
        here = counts[self._domain(name, constraint)] + _is_selected(pod, constraint, pod)
        return here - least <= constraint["maxSkew"]


def of_kind(objects, *kinds):
    return [each for each in objects if each["kind"] in kinds]


def requests_of(pod):
    def own(container):
        resources = container.get("resources", {})
        amounts = resources.get("limits", {}) | resources.get("requests", {})
        return Counter({name: parse_quantity(amount) for name, amount in amounts.items()})

    spec, sidecars, start_up = pod["spec"], Counter(), Counter()
    for container in spec.get("initContainers", []):
        start_up |= sidecars + own(container)
        if container.get("restartPolicy") == "Always":
            sidecars += own(container)
    return start_up | sum(map(own, spec["containers"]), sidecars)


def selects(spec, node):
    required = _required(spec, "nodeAffinity")
    return spec.get("nodeSelector", {}).items() <= node["metadata"]["labels"].items() and (
        not required or _meets(required, node)
    )


def tolerates(spec, node):
    return all(
        any(
            each.get("key", taint["key"]) == taint["key"]
            and each.get("effect", taint["effect"]) == taint["effect"]
            and (each.get("operator") == "Exists" or each.get("value") == taint.get("value"))
            for each in spec.get("tolerations", [])
        )
        for taint in node.get("spec", {}).get("taints", [])
        if taint["effect"] != "PreferNoSchedule"
    )


def matches(selector, labels):
    def holds(key, operator, values=()):
        if operator in ("Gt", "Lt"):
            sign = 1 if operator == "Gt" else -1
            return key in labels and sign * int(labels[key]) > sign * int(values[0])
        found = labels.get(key) in values if operator in ("In", "NotIn") else key in labels
        return found == (operator in ("In", "Exists"))

    return selector.get("matchLabels", {}).items() <= labels.items() and all(
        holds(**each) for each in selector.get("matchExpressions", [])
    )


def _meets(required, node):
    return any(matches(each, node["metadata"]["labels"]) for each in required["nodeSelectorTerms"])


def _required(spec, kind):
    return spec.get("affinity", {}).get(kind, {}).get(REQUIRED)


def _hard_spreads(spec):
    constraints = spec.get("topologySpreadConstraints", [])
    return [each for each in constraints if each["whenUnsatisfiable"] == "DoNotSchedule"]


def _is_selected(pod, term, owner):
    namespaces = term.get("namespaces", [owner["metadata"]["namespace"]])
    return pod["metadata"]["namespace"] in namespaces and matches(
        term["labelSelector"], pod["metadata"].get("labels", {})
    )


def _ports(pod):
    ports = (port for each in pod["spec"]["containers"] for port in each.get("ports", []))
    return {port["hostPort"] for port in ports if "hostPort" in port}
