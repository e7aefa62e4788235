"""Keeps webhooks away from private addresses, unless the operator has allowed them."""

import socket
from collections.abc import Callable, Sequence
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network

import httpx

from forewarn.errors import InputError
from forewarn_backend.core.settings import Network

Address = IPv4Address | IPv6Address
Resolver = Callable[[str], Sequence[str]]

_NAT64 = ip_network("64:ff9b::/96")
_PUBLIC_IPV6 = ip_network("2000::/3")
# Python releases disagree on whether these are global.
_NEVER_PUBLIC = tuple(map(ip_network, ("192.0.0.0/24", "192.88.99.0/24", "2001::/23")))


def resolve(host: str) -> list[str]:
    return [str(info[4][0]) for info in socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)]


def parsed(url: str, *, for_mail: bool = False) -> httpx.URL:
    schemes = ("smtp", "smtps") if for_mail else ("http", "https")
    try:
        target = httpx.URL(url)
        usable = target.scheme in schemes and target.host and 0 < (target.port or 1) < 2**16
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable and for_mail:
        raise InputError(
            "Email needs the mail server's URL, such as smtp://user:password@mail.example.org:587."
        )
    if not usable:
        raise InputError("A webhook needs an http or https URL, such as https://example.org/hook.")
    return target


def permitted_addresses(
    url: httpx.URL, allowed: Sequence[Network], resolver: Resolver = resolve
) -> list[str]:
    """Every address of the URL's host, all checked. Dial these, and never look the name up again.

    Raises OSError when the name does not resolve.
    """
    host = url.raw_host.decode("ascii")
    try:
        addresses = list(dict.fromkeys(resolver(host)))
    except UnicodeError:
        raise InputError(f'"{host}" is not a host name.') from None
    for text in addresses:
        address = _unwrapped(ip_address(text))
        if not _is_public(address) and not any(address in network for network in allowed):
            raise InputError(
                f"{host} leads to {address}, which is not a public address. "
                "To allow it, add its network to FOREWARN_WEBHOOK_ALLOW."
            )
    return addresses


def _unwrapped(address: Address) -> Address:
    """The IPv4 address that an IPv6 one stands for, if it does."""
    if isinstance(address, IPv4Address):
        return address
    if address in _NAT64:
        return IPv4Address(int(address) & 0xFFFFFFFF)
    return address.ipv4_mapped or address.sixtofour or address


def _is_public(address: Address) -> bool:
    if isinstance(address, IPv6Address) and address not in _PUBLIC_IPV6:
        return False
    special = address.is_multicast or any(address in network for network in _NEVER_PUBLIC)
    return address.is_global and not special
