/** Fields and statics. A field is the same through whichever class it is named. */
public class Fields {
    static class Base {
        static long shared;
        double inherited;
    }

    static class Derived extends Base {}

    static int counter;

    public static void main(String[] args) throws Exception {
        Threads.Action count = () -> counter++; // race A
        Threads.together(count, count);

        var derived = new Derived();
        Base base = derived;
        Threads.inTurn(
            () -> base.inherited = 1, // race B
            () -> Threads.check(derived.inherited == 1)); // race B
        Threads.inTurn(
            () -> Base.shared = 1, // race C
            () -> Derived.shared = 2); // race C
    }
}
