/** Printing, loading classes and making threads take locks inside the JDK, which protect nothing here. */
public class BesideTheJdk {
    static int printed;
    static int loaded;
    static int spawned;
    static int joined;

    static class First {}

    static class Second {}

    public static void main(String[] args) throws Exception {
        Threads.inTurn(() -> {
            printed = 1; // race A
            System.out.println("first");
        }, () -> {
            System.out.println("second");
            printed = 2; // race A
        });
        Threads.inTurn(() -> {
            loaded = 1; // race B
            new First();
        }, () -> {
            new Second();
            loaded = 2; // race B
        });
        Threads.inTurn(() -> {
            spawned = 1; // race C
            Threads.start(() -> {}).join();
        }, () -> {
            Threads.start(() -> {}).join();
            spawned = 2; // race C
        });

        // A join that runs out of time has not seen the thread end.
        Turn written = new Turn();
        Turn mayEnd = new Turn();
        Thread slow = Threads.start(() -> {
            joined = 1; // race D
            written.pass();
            mayEnd.await();
        });
        written.await();
        slow.join(1);
        joined = 2; // race D
        mayEnd.pass();
    }
}
