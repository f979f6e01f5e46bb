/** Two transfers take the same two monitors in opposite orders. */
public class Transfers {
    int balance;

    synchronized void deposit() {
        balance++; // deadlock A
    }

    synchronized void transferTo(Transfers other) {
        other.deposit();
    }

    public static void main(String[] args) throws Exception {
        var first = new Transfers();
        var second = new Transfers();
        Threads.inTurn(() -> first.transferTo(second), () -> second.transferTo(first));
    }
}
